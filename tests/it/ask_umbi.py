"""Prints all that umbi reads in the UMB files named on the command line."""

import sys

import umbi

for path in sys.argv[1:]:
    model = umbi.ats.read(path, strict=True)
    model.validate()
    print(f"{path}: {model.model_info.name}, initial states {list(model.initial_states)}")
    print("written by", umbi.umb.read(path, strict=True).index.file_data.tool)
    valuations = model.variable_valuations.state_valuations
    # Its model keeps only the last label, so annotations come from the layer below.
    annotations = umbi.umb.read(path, strict=True).annotations
    for state in range(model.num_states):
        values = {var.name: value for var, value in valuations.get_entity_valuation(state).items()}
        labels = [name for name, it in annotations["aps"].items() if it["states"][state]]
        rewards = {name: str(it["states"][state]) for name, it in annotations["rewards"].items()}
        print(state, values, labels, rewards)
        for choice in model.get_state_choices(state):
            branches = ", ".join(f"{it.prob} to {it.target}" for it in choice.branches)
            print(f"  [{model.choice_action_to_name[choice.action]}] {branches}")
