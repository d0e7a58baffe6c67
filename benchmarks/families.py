"""The benchmark families of Jansen et al. (ATVA 2016), as pGCL programs of any size.

The programs are written as a person would write them, and not to suit our reductions: they keep
the counters, copies and clocks that make the paper's models large.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from itertools import combinations


class SizeError(ValueError):
    """The family has no program of this size."""


@dataclass(frozen=True)
class Instance:
    """One program, with the properties that the paper asks of it."""

    title: str
    lines: list[str]
    properties: list[str]

    def text(self) -> str:
        header = [f"// {self.title}", *(f"// property: {p}" for p in self.properties)]
        return "\n".join([*header, *self.lines, ""])


@dataclass(frozen=True)
class Family:
    """Builds instances from sizes. `sizes` holds the name and the default of each."""

    build: Callable[..., Instance]
    sizes: dict[str, int]


def _indent(lines: Iterable[str]) -> list[str]:
    return [f"    {line}" for line in lines]


def _while(guard: str, body: Iterable[str]) -> list[str]:
    return [f"while ({guard}) {{", *_indent(body), "}"]


def _integers(names: Iterable[str]) -> list[str]:
    return [f"int {name} := 0;" for name in names]


def crowds(
    hosts: int,
    messages: int,
    *,
    observe: bool = False,
    parametric: bool = False,
    nondeterministic: bool = False,
) -> Instance:
    """Messages wander through a crowd whose corrupt members note who passed them on."""
    corrupt, forward = ("b", "f") if parametric else ("0.091", "0.8")

    def relay(chance: str) -> list[str]:
        return [
            f"{{ {{ holder := 0 }} [1/{hosts}] {{ holder := 1 }} }}",
            f"[{chance}] {{ holder := 0; arrived := 1 }}",
        ]

    honest = relay(forward)
    if nondeterministic:
        honest = ["{", *_indent(honest), "} [] {", *_indent(relay("0.5")), "}"]
    hop = [
        "{",
        "    if (holder = 0) { seen := seen + 1 } else { seenOther := seenOther + 1 }",
        "    holder := 0;",
        "    arrived := 1",
        f"}} [{corrupt}] {{",
        *_indent(honest),
        "}",
    ]
    send = [*_while("arrived = 0", hop), "arrived := 0;", "unsent := unsent - 1"]
    lines = [
        f"int unsent := {messages};",
        "int holder := 0; // 0: the sender has the message; 1: another host has it",
        *_integers(["arrived", "seen", "seenOther"]),
        *_while("unsent > 0", send),
    ]
    if observe:
        lines.append(f"observe(seenOther > {messages // 4})")
    often = 1 if parametric else messages // 10
    return Instance(
        f"The crowds protocol: {hosts} hosts, {messages} messages.",
        lines,
        [f"P=? [seen > {often}]", "E=? [seen]"],
    )


def coupon(coupons: int, draws: int, *, distinct: bool = False) -> Instance:
    """A collector draws a few coupons each round until none is missing."""
    if distinct and not 2 <= draws <= coupons:
        raise SizeError("distinct draws need at least two draws, and as many coupons")
    owned = [f"has{i}" for i in range(coupons)]
    drawn = [f"pick{i}" for i in range(draws)]
    body = [f"{pick} := unif(0, {coupons - 1});" for pick in drawn]
    body.append("rounds := rounds + 1;")
    if distinct:
        differ = " & ".join(f"{a} != {b}" for a, b in combinations(drawn, 2))
        body.append(f"observe({differ});")
    for number, has in enumerate(owned):
        hit = " | ".join(f"{pick} = {number}" for pick in drawn)
        body.append(f"if ({hit}) {{ {has} := 1 }}")
    missing = " | ".join(f"{has} != 1" for has in owned)
    return Instance(
        f"The coupon collector: {coupons} coupons, {draws} drawn each round.",
        [*_integers([*owned, *drawn, "rounds"]), *_while(missing, body)],
        [f"P=? [rounds <= {coupons}]", "E=? [rounds]"],
    )


def herman(hosts: int, *, nondeterministic: bool = False) -> Instance:
    """A host holds a token if its bit equals its left neighbour's; one token is stable."""
    if hosts < 3 or hosts % 2 == 0:
        raise SizeError("Herman's ring needs an odd number of hosts, at least 3")
    ring = [(host, (host - 1) % hosts) for host in range(hosts)]
    start = "[]" if nondeterministic else "[1/2]"
    tokens = " + ".join(f"[bit{host} = bit{left}]" for host, left in ring)
    # All hosts move at once, so each reads a copy of its neighbour's bit.
    step = [f"was{host} := bit{host};" for host in range(hosts)]
    for host, left in ring:
        bit, was = f"bit{host}", f"was{left}"
        flip = f"{{ {bit} := 0 }} [1/2] {{ {bit} := 1 }}"
        step += [f"if ({bit} = {was}) {{ {flip} }} else {{ {bit} := {was} }}", f"{was} := 0;"]
    return Instance(
        f"Herman's self-stabilising ring: {hosts} hosts.",
        [
            *_integers(f"{name}{host}" for name in ("bit", "was") for host in range(hosts)),
            *(f"{{ bit{host} := 0 }} {start} {{ bit{host} := 1 }};" for host in range(hosts)),
            *_while(f"{tokens} != 1", step),
        ],
        ["Pmin=? [true]" if nondeterministic else "P=? [true]"],
    )


def robot(side: int) -> Instance:
    """A robot walks along two walls of a room, and waits while a janitor is in its way."""
    middle = (side + 1) // 2
    step = [
        f"if (x < {side} & !(janitorX = x + 1 & janitorY = y)) {{ x := x + 1 }}",
        f"if (x = {side} & !(janitorX = x & janitorY = y - 1)) {{ y := y - 1 }}",
        "{ janitorX := janitorX + 1 } [1/4] {",
        "    { janitorX := janitorX - 1 } [1/3] {",
        "        { janitorY := janitorY + 1 } [1/2] { janitorY := janitorY - 1 }",
        "    }",
        "}",
    ]
    return Instance(
        f"A robot and a janitor: a room of side {side} on an endless grid.",
        [
            "int x := 1;",
            f"int y := {side};",
            f"int janitorX := {middle};",
            f"int janitorY := {middle};",
            *_while(f"!(x = {side} & y = 1)", step),
        ],
        ["P=? [true]"],
    )


def predator(prey: int, hunters: int) -> Instance:
    """Lotka and Volterra's populations, with a clock, until one of them dies out."""
    wait = [
        *_while("waiting >= 1", ["{ waiting := 1 } [1/2] { waiting := 0 };", "delay := delay + 1"]),
        "clock := clock + delay;",
    ]
    meet = [
        "{ hunters := hunters + 1 } [0.2] {",
        "    { prey := prey - 1 } [0.1] { hunters := hunters - 1 }",
        "}",
    ]
    # No run reaches the two branches for a lone species. The paper's model has them, and a range
    # analysis must see through them to bound the prey.
    step = [
        "delay := 0;",
        "waiting := 1;",
        "if (prey > 0 & hunters > 0) {",
        *_indent([*wait, *meet]),
        "} else if (prey > 0) {",
        *_indent([*wait, "prey := prey + 1"]),
        "} else if (hunters > 0) {",
        *_indent([*wait, "hunters := hunters - 1"]),
        "}",
    ]
    return Instance(
        f"Predator and prey: {prey} prey, {hunters} hunters.",
        [
            f"int prey := {prey};",
            f"int hunters := {hunters};",
            *_integers(["clock", "delay", "waiting"]),
            *_while("prey > 0 & hunters > 0", step),
        ],
        ["P=? [true]", "E=? [prey]"],
    )


def classifier(classes: int, features: int) -> Instance:
    """Naive Bayes, written out: a long program with little state. It is not from the paper."""
    lines = ["nat label;", "nat feature;", f"label := unif(0, {classes - 1});"]
    for label in range(classes):
        evidence = []
        for feature in range(features):
            # Scattered likelihoods, so that few statements are alike.
            likelihood = 1 + (7919 * feature + 104729 * label) % 9973
            evidence.append(f"feature := bernoulli({likelihood}/10000);")
            evidence.append(f"observe(feature = {feature % 2});")
        lines += [f"if (label = {label}) {{", *_indent(evidence), "}"]
    title = f"A naive Bayes classifier: {classes} classes, {features} features."
    return Instance(title, lines, ["E=? [label]"])


FAMILIES = {
    "crowds": Family(crowds, {"hosts": 100, "messages": 60}),
    "crowds-obs": Family(partial(crowds, observe=True), {"hosts": 100, "messages": 60}),
    "crowds-param": Family(partial(crowds, parametric=True), {"hosts": 100, "messages": 60}),
    "crowds-nd": Family(partial(crowds, nondeterministic=True), {"hosts": 100, "messages": 60}),
    "coupon": Family(coupon, {"coupons": 5, "draws": 3}),
    "coupon-obs": Family(partial(coupon, distinct=True), {"coupons": 5, "draws": 3}),
    "coupon-classic": Family(partial(coupon, draws=1), {"coupons": 5}),
    "herman": Family(herman, {"hosts": 17}),
    "herman-nd": Family(partial(herman, nondeterministic=True), {"hosts": 13}),
    "robot": Family(robot, {"side": 20}),
    "predator": Family(predator, {"prey": 100, "hunters": 4}),
    "classifier": Family(classifier, {"classes": 10, "features": 784}),
}


def instance(name: str, *sizes: int) -> Instance:
    """The program of family `name`. Sizes that are left out take their defaults."""
    family = FAMILIES[name]
    defaults = list(family.sizes.values())
    if len(sizes) > len(defaults) or any(size < 1 for size in sizes):
        raise SizeError(f"{name} takes positive sizes for: {', '.join(family.sizes)}")
    return family.build(*sizes, *defaults[len(sizes) :])
