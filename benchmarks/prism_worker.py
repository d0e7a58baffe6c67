"""Times one of Storm's engines on a PRISM-language model. Needs stormpy 2.

    prism_worker.py ENGINE FILE CAP_SECONDS QUERY [QUERY]

Prints {"value", "wall", "cpu", "states"} as one line of JSON. With two queries the value is the first
divided by the second. The times cover parsing, building and checking. At the cap SIGALRM ends the process.

    sparse         explicit matrix, sound iteration to 1e-6, one strongly connected part at a time
    sparse-lu      explicit matrix, Eigen's sparse LU on each part; for chains
    sparse-pi      explicit matrix, policy iteration, each policy solved to 1e-10; for MDPs
    sparse-vi-pi   the same, starting from the policy that value iteration finds
    hybrid         symbolic build, sound iteration on an explicit matrix
    dd             symbolic throughout; not sound, except for step-bounded queries
    dd-bisim       symbolic build and bisimulation, sound iteration on the explicit quotient
"""

import importlib
import json
import signal
import sys
import time

stormpy = importlib.import_module("stormpy")

# Policy iteration uses a tight GMRES, because with LU it cycles for ever where choices tie.
GMRES = ["--gmm++:precision", "1e-10"]
SETTINGS = {
    "sparse": ["--sound"],
    "sparse-lu": ["--topological:eqsolver", "eigen", "--eigen:method", "sparselu"],
    "sparse-pi": ["--topological:minmax", "pi", *GMRES],
    "sparse-vi-pi": ["--topological:minmax", "vi-to-pi", *GMRES],
    "hybrid": ["--sound"],
    "dd": [],
    "dd-bisim": ["--sound"],
}


def solve(engine: str, path: str, queries: list[str]) -> tuple[float, int]:
    """The value in the initial state, and the number of states that were built."""
    environment = stormpy.developer.EnvironmentBuilder.build_environment()
    program = stormpy.parse_prism_program(path)
    properties = stormpy.parse_properties(";".join(queries), program)
    # Symbolic builds need the formulas written out.
    program, properties = stormpy.instantiate_constants(program, "", properties)
    how = stormpy.Engine(engine.split("-")[0])
    model = stormpy.build_model(program, properties, engine=how)
    states = model.nr_states
    if engine == "dd-bisim":
        sparse = stormpy.transformations.QuotientFormat.SPARSE
        model = stormpy.transformations.perform_bisimulation(
            model, properties, quotient_format=sparse
        )
        how = stormpy.Engine.SPARSE
    values = []
    for query in properties:
        result = stormpy.model_checking(
            model, query, only_initial_states=True, engine=how, environment=environment
        )
        if how == stormpy.Engine.SPARSE:
            values.append(float(result.get_value(model.initial_states[0])))
        else:
            result.filter(stormpy.create_filter_initial_states(model))
            values.append(float(result.get_min()))
    return values[0] / values[1] if len(values) == 2 else values[0], states


def main() -> None:
    if len(sys.argv) not in (5, 6) or sys.argv[1] not in SETTINGS:
        sys.exit(__doc__)
    engine, path, cap, *queries = sys.argv[1:]
    stormpy.developer.set_log_level(stormpy.developer.LogLevel.OFF)
    stormpy.developer.set_from_exploded_string(SETTINGS[engine])
    # A Python handler would wait for Storm to return, so the signal keeps its default action.
    signal.signal(signal.SIGALRM, signal.SIG_DFL)
    signal.setitimer(signal.ITIMER_REAL, float(cap))
    wall, cpu = time.perf_counter(), time.process_time()
    value, states = solve(engine, path, queries)
    wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
    signal.setitimer(signal.ITIMER_REAL, 0)
    print(
        json.dumps({"value": value, "wall": round(wall, 4), "cpu": round(cpu, 4), "states": states})
    )


if __name__ == "__main__":
    main()
