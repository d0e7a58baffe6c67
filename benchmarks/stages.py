"""The rows that measure one stage: unrolling, solving, parameters and long programs."""

from dataclasses import dataclass, replace
from fractions import Fraction

import jani
from functions import evaluate
from instance import from_paper
from row import Row, Table, count, duration, more_than, rounded, size, speedup
from tools import BenchmarkError, Measurement, Tools

# Every state is listed as the paper would, and solved once at the end.
ONE_PASS = ("--small-step", "--order", "breadth", "--step", "100000000")
POINT = {"b": Fraction(91, 1000), "f": Fraction(4, 5)}
TIMEOUT = 60


def _unroll(tools: Tools, *options: str) -> Measurement:
    program = from_paper("crowds-obs", 100, 100)
    whole, result = tools.ours(
        "check", program.path, *program.options, "--prop", "P=? [seen > 10]", *ONE_PASS, *options
    )
    figures = {"bytes": result["model_bytes"] / result["states"]}
    figures["rate"] = result["states"] / result["unroll_seconds"]
    return replace(whole, finished=True, seconds=result["unroll_seconds"], figures=figures)


def _growth(title: str, large: Measurement) -> list[str]:
    small = large.figures["tenth"]
    ratio = f"{rounded(large.seconds / small)}× as long"
    return [title, duration(large.seconds), f"ours on a tenth: {duration(small)}", ratio]


class UnrollingRate(Row):
    def ours(self, tools: Tools) -> Measurement:
        return _unroll(tools)

    def storm(self, tools: Tools) -> Measurement:
        text = jani.with_one_query(tools.corpus("qvbs/coupon.7-3.jani"), "exp_draws")
        model = tools.write("model.jani", text)
        return tools.storm(model, ["build"], TIMEOUT, lambda _: None, "B=5")

    def cells(self, ours: Measurement, storm: Measurement | None) -> list[str]:
        assert storm is not None and storm.states is not None
        rate, storms_rate = ours.figures["rate"], storm.states / storm.seconds
        return [
            f"unroll crowds-obs (100,100), {count(ours.states)} states",
            f"{rounded(rate / 1e6)} million states/s, {rounded(ours.figures['bytes'])} bytes each",
            f"Storm's builder on QVBS coupon 7-3: {rounded(storms_rate / 1e6)} million states/s",
            f"{rounded(rate / storms_rate)}×",
        ]


class UnrollingGrowth(Row):
    def ours(self, tools: Tools) -> Measurement:
        tenth = _unroll(tools, "--max-states", "400000").seconds
        return replace(_unroll(tools, "--max-states", "4000000"), figures={"tenth": tenth})

    def cells(self, ours: Measurement, storm: Measurement | None) -> list[str]:
        return _growth(f"unroll {count(ours.states)} states of the same", ours)


@dataclass(frozen=True)
class Solving(Row):
    title: str
    family: str
    sizes: tuple[int, ...]
    prop: str

    def ours(self, tools: Tools) -> Measurement:
        program = from_paper(self.family, *self.sizes)
        whole, result = tools.ours(
            "check", program.path, *program.options, "--prop", self.prop, *ONE_PASS
        )
        return replace(whole, seconds=result["solve_seconds"])

    def storm(self, tools: Tools) -> Measurement:
        options = ["--prop", self.prop, "--order", "breadth", "--max-states", "100000000"]
        model = tools.export(from_paper(self.family, *self.sizes), "model.umb", *options)
        tools.write("model.query", f'{self.prop.split()[0]} [F "goal"]')
        return tools.storm(model, ["solve"], TIMEOUT, jani.conditional)

    def cells(self, ours: Measurement, storm: Measurement | None) -> list[str]:
        assert storm is not None
        return [
            f"solve {self.title}, {count(ours.states)} states",
            duration(ours.seconds),
            f"Storm, {count(storm.states)} states: {more_than(storm, duration(storm.seconds))}",
            speedup(ours, storm),
        ]


@dataclass(frozen=True)
class Function(Row):
    hosts: int
    messages: int
    with_storm: bool

    def ours(self, tools: Tools) -> Measurement:
        program = from_paper("crowds-param", self.hosts, self.messages)
        whole, result = tools.ours(
            "check", program.path, *program.options, "--prop", "P=? [seen > 1]"
        )
        value = evaluate(result["function"], POINT)
        passed_on = (1 - POINT["b"]) * POINT["f"]
        seen = POINT["b"] * (1 + passed_on / (self.hosts * (1 - passed_on)))
        never, once = (1 - seen) ** self.messages, seen * (1 - seen) ** (self.messages - 1)
        if value != 1 - never - self.messages * once:
            raise BenchmarkError("the function differs from the closed form")
        return replace(whole, finished=True, value=float(value))

    def storm(self, tools: Tools) -> Measurement | None:
        if not self.with_storm:
            return None
        program = from_paper("crowds-param", self.hosts, self.messages)
        model = tools.export(program, "model.jani", "--prop", "P=? [seen > 1]")
        jani.prepare(model, "P", observes=False, span=None)
        engines = ["parametric-bisim", "parametric"]
        return tools.storm(
            model, engines, TIMEOUT, lambda values: float(evaluate(values[0], POINT))
        )

    def cells(self, ours: Measurement, storm: Measurement | None) -> list[str]:
        title = f"rational function of crowds ({self.hosts},{self.messages})"
        cells = [title, f"{duration(ours.seconds)}, {size(ours.memory)}"]
        if storm is None:
            return [*cells, "", ""]
        taken = more_than(storm, duration(storm.seconds))
        return [*cells, f"Storm, {storm.engine}: {taken}", speedup(ours, storm)]


class Regions(Row):
    def ours(self, tools: Tools) -> Measurement:
        program = from_paper("crowds-param", 100, 60)
        whole, result = tools.ours(
            "regions", program.path, *program.options, "--prop", "P<=0.5 [seen > 1]"
        )
        figures = {"coverage": result["coverage"], "boxes": len(result["regions"])}
        return replace(whole, finished=result["coverage"] >= 0.99, figures=figures)

    def cells(self, ours: Measurement, storm: Measurement | None) -> list[str]:
        decided = f"{ours.figures['coverage']:.1%} decided in {ours.figures['boxes']:,} boxes"
        measured = f"{duration(ours.seconds)}, {size(ours.memory)}"
        return [f"regions of crowds (100,60), {decided}", measured, "", ""]


class Digits(Row):
    def ours(self, tools: Tools) -> Measurement:
        program = tools.corpus("prodigy/inference/loop_free/conditioning/digitRecognition.pgcl")
        return tools.ours("check", program, "--prop", "E=? [y]")[0]

    def cells(self, ours: Measurement, storm: Measurement | None) -> list[str]:
        measured = f"{duration(ours.seconds)}, {size(ours.memory)}"
        return ["check Prodigy's digitRecognition, 15,754 lines", measured, "", ""]


def _classifier(classes: int, features: int) -> list[str]:
    """Naive Bayes. It is written out, since the length of the text is what is measured."""
    lines = ["nat label;", "nat feature;", f"label := unif(0, {classes - 1});"]
    for label in range(classes):
        lines.append(f"if (label = {label}) {{")
        for feature in range(features):
            # Scattered likelihoods, so that few statements are alike.
            likelihood = 1 + (7919 * feature + 104729 * label) % 9973
            lines.append(f"    feature := bernoulli({likelihood}/10000);")
            lines.append(f"    observe(feature = {feature % 2});")
        lines.append("}")
    return lines


class LengthGrowth(Row):
    def ours(self, tools: Tools) -> Measurement:
        def check(features: int) -> Measurement:
            lines = _classifier(10, features)
            path = tools.write("program.pgcl", "\n".join(lines))
            whole, _ = tools.ours("check", path, "--prop", "E=? [label]")
            return replace(whole, figures={"lines": len(lines)})

        short, long = check(784), check(7840)
        return replace(long, figures=long.figures | {"tenth": short.seconds})

    def cells(self, ours: Measurement, storm: Measurement | None) -> list[str]:
        return _growth(f"check a classifier of that shape, {ours.figures['lines']:,} lines", ours)


TABLES = [
    Table(
        "Single stages",
        ["task", "ours", "compared with", "ratio"],
        [
            UnrollingRate("unroll-rate"),
            UnrollingGrowth("unroll-growth"),
            Solving(
                "solve-chain", "the chain of crowds (100,60)", "crowds", (100, 60), "P=? [seen > 6]"
            ),
            # Not herman-nd: there the scheduler picks a stable start, and nothing is left to solve.
            Solving(
                "solve-mdp",
                "the MDP of crowds-nd (100,60)",
                "crowds-nd",
                (100, 60),
                "Pmax=? [seen > 6]",
            ),
            Function("function-5-20", 5, 20, with_storm=True),
            Function("function-100-60", 100, 60, with_storm=False),
            Regions("regions"),
            Digits("length-digits"),
            LengthGrowth("length-growth"),
        ],
    )
]
