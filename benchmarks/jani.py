"""Prepares a JANI model so that each of Storm's engines has its best chance."""

import json
from pathlib import Path
from typing import Any


def _query(name: str, values: dict[str, Any]) -> dict[str, Any]:
    initial = {"op": "filter", "fun": "values", "states": {"op": "initial"}, "values": values}
    return {"name": name, "expression": initial}


def _reach(label: str) -> dict[str, Any]:
    return _query(label, {"op": "Pmin", "exp": {"op": "U", "left": True, "right": label}})


def prepare(path: Path, prop: str, *, observes: bool, span: tuple[int, int] | None) -> None:
    """Rewrites our export at `path`, to ask only for what `conditional` needs.

    Decision diagrams need bounded variables, so those of unknown range get `span`.
    """
    model = json.loads(path.read_text())
    names = {variable["name"] for variable in model["variables"]}
    # The dd engine has no total reward. Every run of these programs ends, so this is the same.
    end: Any = {"op": "∨", "left": "sink", "right": "frontier"} if "frontier" in names else "sink"
    reward = _query("post", {"op": "Emin", "exp": "post", "accumulate": ["exit"], "reach": end})
    model["properties"] = [reward if prop.startswith("E") else _reach("goal")]
    if observes:
        model["properties"].append(_reach("undesired"))
    for variable in model["variables"]:
        kind = variable["type"]
        if span and not variable.get("transient") and (kind == "int" or isinstance(kind, dict)):
            given = {
                "kind": "bounded",
                "base": "int",
                "lower-bound": span[0],
                "upper-bound": span[1],
            }
            variable["type"] = given | (kind if isinstance(kind, dict) else {})
    path.write_text(json.dumps(model, ensure_ascii=False))


def conditional(values: list[str]) -> float:
    """The value of the property, from Storm's answers to the queries of `prepare`."""
    gained, *blocked = map(float, values)
    return gained / (1 - sum(blocked))


def with_one_query(path: Path, name: str) -> str:
    """The model at `path`, without its other properties."""
    model = json.loads(path.read_text())
    model["properties"] = [query for query in model["properties"] if query["name"] == name]
    return json.dumps(model, ensure_ascii=False)
