"""Runs one Storm engine on one model: storm_worker.py ENGINE MODEL SECONDS [CONSTANTS].

It reports on lines that start with `report `, since Storm logs to standard output too. The clock
starts once stormpy is loaded, and SIGALRM ends the process when the time is up.
"""

import importlib
import json
import signal
import sys
import time
from pathlib import Path
from typing import Any

stormpy = importlib.import_module("stormpy")


def report(**facts: object) -> None:
    print("\nreport", json.dumps(facts), flush=True)


def initial_value(model: Any, query: Any) -> Any:
    result = stormpy.model_checking(model, query, only_initial_states=True)
    if result is None:
        raise NotImplementedError("this engine does not support the property")
    if model.is_sparse_model:
        return result.get_value(model.initial_states[0])
    return stormpy.filter_initial_states(result, model).get_min()


def build(engine: str, path: Path, constants: str) -> tuple[Any, list[Any]]:
    if engine == "solve":
        queries = stormpy.parse_properties(path.with_suffix(".query").read_text())
        return stormpy.build_model_from_umb(path), queries
    program, queries = stormpy.parse_jani_model(path)
    if constants:
        program, queries = stormpy.instantiate_constants(program, constants, queries)
    builders = {
        "sparse": stormpy.build_model,
        "build": stormpy.build_model,
        "parametric": stormpy.build_model[stormpy.RationalFunction],
        "parametric-bisim": stormpy.build_model[stormpy.RationalFunction],
        "dd": stormpy.build_symbolic_model,
        "dd-bisim": stormpy.build_symbolic_model,
    }
    return builders[engine](program, queries), queries


def main(engine: str, path: str, seconds: str, constants: str = "") -> None:
    report(loaded=True)
    signal.signal(signal.SIGALRM, signal.SIG_DFL)
    signal.setitimer(signal.ITIMER_REAL, float(seconds))
    start = time.perf_counter()
    model, queries = build(engine, Path(path), constants)
    built = time.perf_counter()
    report(states=model.nr_states)
    if engine.endswith("bisim"):
        tools = stormpy.transformations
        model = tools.perform_bisimulation(
            model, queries, quotient_format=tools.QuotientFormat.SPARSE
        )
    values = [] if engine == "build" else [initial_value(model, query) for query in queries]
    taken = time.perf_counter() - (built if engine == "solve" else start)
    signal.setitimer(signal.ITIMER_REAL, 0)
    report(values=[str(value) for value in values], seconds=taken)


if __name__ == "__main__":
    main(*sys.argv[1:])
