"""Loads model files into stormpy 2 and checks them. Jobs come in, and answers go out, as JSON."""

import json
import sys
from pathlib import Path

import stormpy

NUMBERS = {"double": float, "exact": stormpy.Rational, "parametric": stormpy.RationalFunction}


def load(job):
    path, numbers = Path(job["path"]), NUMBERS[job["numbers"]]
    program, properties = None, None
    if path.suffix == ".jani":
        program, properties = stormpy.parse_jani_model(path)
    elif path.suffix in (".prism", ".nm", ".pm"):
        program = stormpy.parse_prism_program(path)

    if job["queries"] is not None:
        properties = [stormpy.parse_property(query, program) for query in job["queries"]]
    elif properties is None:
        properties = stormpy.parse_properties(str(path.with_suffix(".props")), program)

    if program is not None:
        if job["constants"]:
            program, properties = stormpy.instantiate_constants(
                program, job["constants"], properties
            )
        engine = stormpy.Engine.DD if job["dd"] else stormpy.Engine.SPARSE
        return stormpy.build_model[numbers](program, properties, engine=engine), properties
    if path.suffix == ".drn":
        return stormpy.build_model_from_drn[numbers](path), properties
    if path.suffix == ".umb":
        return stormpy.build_model_from_umb(path), properties
    labels, rewards = path.with_suffix(".lab"), job["rewards"] or path.with_suffix(".srew")
    return stormpy.build_model_from_explicit(path, labels, state_rewards=rewards), properties


def value(model, query):
    result = stormpy.model_checking(model, query, only_initial_states=True)
    if model.is_sparse_model:
        found = result[model.initial_states[0]]
        return str(getattr(found, "value", found))
    result.filter(stormpy.create_filter_initial_states(model))
    return str(result).strip()


def name(query):
    # The properties of a JANI or PRISM model come without stormpy's wrapper.
    return query.name if hasattr(query, "name") else query.get_name()


def labelled(model):
    if not model.is_sparse_model:
        return None
    labeling = model.labeling
    return len({state for label in labeling.get_labels() for state in labeling.get_states(label)})


def answer(job):
    try:
        model, properties = load(job)
        return {
            "states": model.nr_states,
            "transitions": model.nr_transitions,
            "labelled": labelled(model),
            "values": [[name(query), value(model, query)] for query in properties],
        }
    except Exception as error:  # noqa: BLE001 (the test that asked reports it)
        return {"error": f"{type(error).__name__}: {error}"}


# Storm logs to standard output, so the answers get a file of their own.
jobs, answers = map(Path, sys.argv[1:])
answers.write_text(json.dumps([answer(job) for job in json.loads(jobs.read_text())]))
