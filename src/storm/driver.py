"""Makes stormpy 1.x or 2.x answer as the `storm` binary does.

It reads one request from each line of its input, so that Python starts only once.
"""

import sys

# A file in the user's folder must not stand in for a module.
sys.path = [entry for entry in sys.path if entry]

import importlib
import json
import math
from typing import Any

stormpy: Any = importlib.import_module("stormpy")
READY = "pgcl-export: ready"
VISITS = "// expected visits of "
GREATEST = "filter(max, "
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


def plain(found: Any) -> Any:
    return getattr(found, "value", found)


def describe(found: Any) -> str:
    value = plain(found)
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float) and MODERN and found.has_lower and found.has_upper:
        return f"{value}. Solution bounds: [{found.lower}, {found.upper}]."
    return str(value)


def answer(model: str, properties: str, numbers: str, precision: float) -> None:
    loaded = load(model, numbers)
    settings = environment(numbers, precision)
    with open(properties, encoding="utf-8") as file:
        lines = [line.rstrip(";\n") for line in file]
    formulas = [
        line.removeprefix(GREATEST).removesuffix(", true)")
        for line in lines
        if not line.startswith(VISITS)
    ]
    queries = iter(stormpy.parse_properties(";".join(formulas)) if formulas else [])
    visits = None
    for line in lines:
        if line.startswith(VISITS):
            if visits is None:
                count = stormpy.analysis.compute_expected_number_of_visits
                visits = count(loaded, environment=settings)
            parts = [plain(visits[int(state)]) for state in line.removeprefix(VISITS).split()]
            text = str(math.fsum(parts) if numbers == "doubles" else sum(parts[1:], parts[0]))
        else:
            everywhere = line.startswith(GREATEST)
            result = stormpy.model_checking(
                loaded, next(queries), only_initial_states=not everywhere, environment=settings
            )
            if everywhere:
                text = str(plain(result.get_max()) if MODERN else result.max)
            else:
                text = describe(result[0] if MODERN else result.at(0))
        print(f"\nResult (for initial states): {text}")


if MODERN:
    print("\npgcl-export: counts visits")
print(f"\n{READY}", flush=True)
for request in sys.stdin:
    answer(**json.loads(request))
    print(f"\n{READY}", flush=True)
