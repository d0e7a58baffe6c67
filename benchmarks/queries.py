"""The rows that answer one query: the paper's two tables, and the QVBS coupon instances."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from math import comb, perm
from pathlib import Path

import jani
from instance import Instance, from_paper
from row import TIMEOUT, Row, Table, count, duration, more_than, rounded, size, speedup
from tools import Measurement, Tools

# Each instance, with the lower bound and the seconds in Table 1 and, if it is there, in Table 2.
PAPER: list[tuple[str, tuple[int, ...], list[str]]] = [
    ("crowds", (100, 60), ["0.33 in 109 s", "5.61 in 125 s"]),
    ("crowds", (100, 80), ["0.33 in 131 s", "7.27 in 176 s"]),
    ("crowds", (100, 100), ["0.33 in 354 s", "9.22 in 383 s"]),
    ("crowds-obs", (100, 60), ["0.26 in 126 s", "5.18 in 134 s"]),
    ("crowds-obs", (100, 80), ["0.25 in 170 s", "6.42 in 206 s"]),
    ("crowds-obs", (100, 100), ["0.26 in 890 s", "8.39 in 462 s"]),
    ("herman", (17,), ["0.99 in 91 s"]),
    ("herman", (21,), ["0.99 in 142 s"]),
    ("herman-nd", (13,), ["1 in 551 s"]),
    ("herman-nd", (17,), ["time-out"]),
    ("robot", (), ["1 in 24 s"]),
    ("predator", (), ["0.98 in 116 s", "99.14 in 369 s"]),
    ("coupon", (5,), ["0.83 in 11 s", "4.13 in 15 s"]),
    ("coupon", (7,), ["0.72 in 440 s", "5.86 in 46 s"]),
    ("coupon", (10,), ["time-out", "time-out"]),
    ("coupon-obs", (5,), ["0.99 in 11 s", "2.57 in 13 s"]),
    ("coupon-obs", (7,), ["0.91 in 15 s", "4.22 in 30 s"]),
    ("coupon-obs", (10,), ["time-out", "time-out"]),
    ("coupon-classic", (5,), ["3.8e-3 in 9 s", "11.41 in 15 s"]),
    ("coupon-classic", (7,), ["6.1e-4 in 9 s", "18.15 in 21 s"]),
    ("coupon-classic", (10,), ["time-out", "time-out"]),
]

# The rows of the headline ratios give Storm longer.
LONG_TIMEOUTS = {
    "crowds-obs-100-100": 60,
    "herman-17": 120,
    "herman-21": 120,
    "herman-nd-17": 120,
    "qvbs-9-4-P": 60,
    "qvbs-9-4-E": 60,
    "qvbs-15-4-P": 300,
    "qvbs-15-4-E": 120,
}

# The likeliest winner goes first, so that the others are cut off early.
SPARSE_FIRST = ("sparse", "dd-bisim", "dd")
DIAGRAMS_FIRST = ("dd-bisim", "dd", "sparse")

COLUMNS = [
    *("program", "value", "states", "time", "memory"),
    *("Storm's engine", "states", "time", "memory", "faster", "leaner"),
]


@dataclass(frozen=True)
class Query(Row):
    title: str
    prop: str
    timeout: float

    def check(self, tools: Tools, program: Path, *options: str) -> Measurement:
        return tools.ours("check", program, *options, "--prop", self.prop)[0]

    def cells(self, ours: Measurement, storm: Measurement | None) -> list[str]:
        value = f"{ours.value:.7g}" if ours.finished else f"≥ {ours.value}"
        cells = [self.title, value, count(ours.states), duration(ours.seconds), size(ours.memory)]
        if storm is None:
            return [*cells, "cannot: infinite", "", "", "", "", ""]
        return [
            *cells,
            storm.engine if storm.finished else "time-out",
            count(storm.states),
            more_than(storm, duration(storm.seconds)),
            more_than(storm, size(storm.memory)),
            speedup(ours, storm),
            more_than(storm, f"{rounded(storm.memory / ours.memory)}×"),
        ]


@dataclass(frozen=True)
class PaperQuery(Query):
    family: str
    sizes: tuple[int, ...]
    published: str

    @property
    def program(self) -> Instance:
        return from_paper(self.family, *self.sizes)

    def ours(self, tools: Tools) -> Measurement:
        return self.check(tools, self.program.path, *self.program.options)

    def storm(self, tools: Tools) -> Measurement | None:
        if self.family == "predator":
            return None
        options, span, engines = ["--prop", self.prop], None, SPARSE_FIRST
        if self.family.startswith("coupon"):
            depth = coupon_depth(self.family, self.sizes[0], self.prop)
            options += ["--depth", str(depth)]
            span = (0, max(depth, self.sizes[0]) + 1)
            engines = DIAGRAMS_FIRST if self.sizes[0] > 5 else SPARSE_FIRST
        elif self.family.startswith("crowds"):
            span = (0, self.sizes[1] + 1)
        elif self.family == "robot":
            span = (-100, 100)
        model = tools.export(self.program, "model.jani", *options)
        jani.prepare(model, self.prop, observes=self.family.endswith("-obs"), span=span)
        return tools.storm(model, engines, self.timeout, jani.conditional)

    def cells(self, ours: Measurement, storm: Measurement | None) -> list[str]:
        return [*super().cells(ours, storm), self.published]


@dataclass(frozen=True)
class QvbsQuery(Query):
    sizes: str

    def ours(self, tools: Tools) -> Measurement:
        return self.check(tools, tools.corpus(f"qvbs/coupon.{self.sizes}.pgcl"))

    def storm(self, tools: Tools) -> Measurement:
        query = "exp_draws" if self.prop.startswith("E") else "collect_all_bounded"
        text = jani.with_one_query(tools.corpus(f"qvbs/coupon.{self.sizes}.jani"), query)
        model = tools.write("model.jani", text)
        engines = SPARSE_FIRST if self.sizes in ("5-2", "7-3") else DIAGRAMS_FIRST
        return tools.storm(model, engines, self.timeout, jani.conditional, "B=5")


def coupon_depth(family: str, coupons: int, prop: str) -> int:
    """The fewest rounds whose lower bound is within 1e-6 of the value, which spares Storm more."""
    draws = 1 if family == "coupon-classic" else 3

    def unblocked(among: int) -> float:
        return float(perm(among, draws) if family == "coupon-obs" else among**draws)

    def lower_bounds() -> Iterator[float]:
        avoids = [unblocked(coupons - j) / coupons**draws for j in range(coupons + 1)]
        signed = [((-1) ** (j + 1) * comb(coupons, j), avoids[j]) for j in range(1, coupons + 1)]
        ended = gained = 0.0
        for rounds in itertools.count(1):
            ending = sum(ways * (avoids[0] - a) * a ** (rounds - 1) for ways, a in signed)
            running = sum(ways * a**rounds for ways, a in signed)
            ended += ending
            gained += ending * (rounds if prop.startswith("E") else rounds <= coupons)
            yield gained / (ended + running)

    bounds = list(itertools.islice(lower_bounds(), 1000))
    return next(depth for depth, bound in enumerate(bounds, 1) if bound >= bounds[-1] * (1 - 1e-6))


def paper_table(title: str, index: int) -> Table:
    rows: list[Row] = []
    for family, sizes, published in PAPER:
        if index < len(published):
            stem = "-".join([family, *map(str, sizes)])
            shown = f"{family} ({','.join(map(str, sizes))})" if sizes else family
            prop = from_paper(family, *sizes).properties[index]
            timeout = LONG_TIMEOUTS.get(stem, TIMEOUT)
            name = f"{stem}-{prop[0]}"
            rows.append(PaperQuery(name, shown, prop, timeout, family, sizes, published[index]))
    return Table(title, [*COLUMNS, "the paper"], rows)


def qvbs_table() -> Table:
    rows: list[Row] = []
    for sizes in ("5-2", "7-3", "9-4", "15-4"):
        for prop in ("P=? [numberDraws <= 5]", "E=? [numberDraws]"):
            name, shown = f"qvbs-{sizes}-{prop[0]}", f"coupon {sizes}, {prop[0]}"
            rows.append(QvbsQuery(name, shown, prop, LONG_TIMEOUTS.get(name, TIMEOUT), sizes))
    return Table("QVBS coupon instances", COLUMNS, rows)


TABLES = [
    paper_table("Probabilities (the paper's Table 1)", 0),
    paper_table("Expectations (the paper's Table 2)", 1),
    qvbs_table(),
]
