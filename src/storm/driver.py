"""Makes stormpy 1.x or 2.x answer as the `storm` binary does.

It reads one request from each line of its input, so that Python starts only once.
"""

import sys

# A file in the user's folder must not stand in for a module.
sys.path = [entry for entry in sys.path if entry]

import importlib
import json
from typing import Any

stormpy: Any = importlib.import_module("stormpy")
READY = "pgcl-export: ready"
MODERN = hasattr(stormpy, "environments")


def load(path: str, numbers: str) -> Any:
    if numbers == "doubles":
        return stormpy.build_model_from_drn(path)
    if MODERN:
        kind = stormpy.Rational if numbers == "exact" else stormpy.RationalFunction
        return stormpy.build_model_from_drn[kind](path)
    if numbers == "functions":
        return stormpy.build_parametric_model_from_drn(path)
    # Version 1 has no public function for this.
    core = getattr(stormpy, "_core", None) or stormpy.core
    model = core._build_sparse_exact_model_from_drn(path, stormpy.DirectEncodingParserOptions())
    if model.model_type == stormpy.ModelType.MDP:
        return model._as_sparse_exact_mdp()
    return model._as_sparse_exact_dtmc()


def environment(numbers: str, precision: float) -> Any:
    if numbers != "doubles":
        if MODERN:
            return stormpy.environments.exact()
        exact = stormpy.Environment()
        exact.solver_environment.set_force_exact()
        return exact
    if MODERN:
        sound = stormpy.environments.sound()
        solvers = [sound.solver().native(), sound.solver().min_max()]
    else:
        sound = stormpy.Environment()
        settings = sound.solver_environment
        settings.set_force_sound()
        solvers = [settings.native_solver_environment, settings.minmax_solver_environment]
    for solver in solvers:
        solver.precision = stormpy.Rational(precision)
    return sound


def answer(model: str, properties: str, numbers: str, precision: float) -> None:
    loaded = load(model, numbers)
    settings = environment(numbers, precision)
    for query in stormpy.parse_properties(properties):
        result = stormpy.model_checking(
            loaded, query, only_initial_states=True, environment=settings
        )
        found = result[0] if MODERN else result.at(0)
        value = getattr(found, "value", found)
        text = str(value).lower() if isinstance(value, bool) else str(value)
        print(f"\nResult (for initial states): {text}", flush=True)


print(f"\n{READY}", flush=True)
for request in sys.stdin:
    answer(**json.loads(request))
    print(f"\n{READY}", flush=True)
