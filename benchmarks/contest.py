"""One row of the comparison with hand-written models, and how each side is measured on it."""

import csv
import json
from dataclasses import dataclass, replace

import process
from handwritten import FAMILIES, Case
from instance import HERE
from tools import Measurement, Tools

ENGINES = ["sparse", "sparse-lu", "sparse-pi", "sparse-vi-pi", "hybrid", "dd", "dd-bisim"]
PRECISION = 1e-6
# The values in rows.tsv are right to nine digits.
REFERENCE_ERROR = 1e-8


def read_table(name: str) -> list[dict[str, str]]:
    with open(HERE / "handwritten" / name, newline="") as file:
        return list(csv.DictReader(file, delimiter="\t"))


@dataclass(frozen=True)
class Size:
    family: str
    size: str

    @property
    def name(self) -> str:
        return f"{self.family}-{self.size.replace(',', '-')}"

    def case(self) -> Case:
        return FAMILIES[self.family](*map(int, self.size.split(",")))

    def ours(self, tools: Tools) -> Measurement:
        case = self.case()
        measured, result = tools.ours(
            "check", case.program.path, *case.program.options, "--prop", case.prop
        )
        bounds = {end: result[end] for end in ("lower", "upper") if result[end] is not None}
        return replace(measured, figures=bounds)


@dataclass(frozen=True)
class Contest(Size):
    value: float
    engines: tuple[str, ...]
    """The fastest of Storm's engines when all were last tried, and any that came close."""

    def is_enclosed_by(self, ours: Measurement) -> bool:
        lower, upper = (ours.figures.get(end, self.value) for end in ("lower", "upper"))
        slack = REFERENCE_ERROR * self.value
        return lower - slack <= self.value <= upper + slack

    def storm(self, tools: Tools, all_engines: bool) -> Measurement | None:
        """The fastest engine that is right. Each is cut off once it is slower than the best."""
        others = [engine for engine in ENGINES if all_engines and engine not in self.engines]
        best = None
        for engine in [*self.engines, *others]:
            limit = best.seconds if best else tools.timeout or tools.our_timeout
            first = self.attempt(tools, engine, limit)
            if first is None:
                continue
            repeats = [self.attempt(tools, engine, 1) for _ in range(2) if first.seconds < 0.5]
            runs = sorted((run for run in [first, *repeats] if run), key=lambda run: run.seconds)
            median = runs[(len(runs) - 1) // 2]
            best = median if best is None or median.seconds < best.seconds else best
        return best

    def attempt(self, tools: Tools, engine: str, limit: float) -> Measurement | None:
        """None if the engine refuses the model, runs out of time or is wrong."""
        case = self.case()
        model, worker = tools.write("model.prism", case.prism), HERE / "prism_worker.py"
        done = process.run([tools.python, worker, engine, model, str(limit), *case.queries])
        if done.code != 0:
            return None
        report = json.loads(done.stdout.splitlines()[-1])
        if not abs(report["value"] - self.value) <= (PRECISION + REFERENCE_ERROR) * self.value:
            return None
        seconds, states, value = report["wall"], report["states"], report["value"]
        return Measurement(True, seconds, done.memory, states, value, engine)


CONTESTS = [
    Contest(row["family"], row["size"], float(row["value"]), tuple(row["engines"].split(",")))
    for row in read_table("rows.tsv")
]
# Each family at two sizes. The hand-written model of the second has about ten times the states.
SCALINGS = [
    (Size(row["family"], row["small"]), Size(row["family"], row["large"]))
    for row in read_table("scaling.tsv")
]
