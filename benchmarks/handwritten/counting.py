"""Sums of dice, and shared birthdays."""

import itertools
import math

from .case import Case, text, upto


def dice_case(n: int, pgcl: str) -> Case:
    target = 7 * n // 2 + 2 * math.isqrt(n)
    prism = text(
        "dtmc",
        "module dice",
        f"  total : [0..{target + 5}];",
        f"  [] total<{target} -> "
        + " + ".join(f"1/6:(total'=total+{face})" for face in upto(6))
        + ";",
        "endmodule",
    )
    return Case(pgcl, f"P=? [total >= {target}]", prism, [f"P=? [F<={n} total>={target}]"])


def dice(n: int) -> Case:
    """The sum of n dice, rolled in a loop: the chance that it is well above its mean."""
    return dice_case(
        n,
        text(
            "nat total; nat die;",
            f"loop({n}) {{",
            "    die := unif(1, 6);",
            "    total := total + die",
            "}",
        ),
    )


def dice_named(n: int) -> Case:
    """The sum of n named dice, all rolled first: the chance that it is well above its mean."""
    rolls = (f"d{i} := unif(1, 6);" for i in upto(n))
    return dice_case(n, text(rolls, "total := " + " + ".join(f"d{i}" for i in upto(n))))


def birthday_case(people: int, days: int, pgcl: str) -> Case:
    prism = f"""\
dtmc
const double days = {days};
module room
  people : [-1..{people}] init 0; // -1: two share a birthday
  [] people>=0 & people<{people} -> people/days:(people'=-1) + 1-people/days:(people'=people+1);
endmodule
"""
    return Case(pgcl, "P=? [shared]", prism, ["P=? [F people=-1]"])


def birthday(people: int, days: int) -> Case:
    """The chance of a shared birthday, by counting the days that are taken."""
    pgcl = f"""\
nat people; bool shared;
while (people < {people} & !shared) {{
    shared := bernoulli(people / {days});
    people := people + 1
}}
"""
    return birthday_case(people, days, pgcl)


def birthday_named(people: int, days: int) -> Case:
    """The chance of a shared birthday, by drawing named birthdays and comparing them in pairs."""
    pairs = " | ".join(f"b{i} = b{j}" for i, j in itertools.combinations(upto(people), 2))
    draws = (f"b{i} := unif(1, {days});" for i in upto(people))
    return birthday_case(people, days, text("bool shared;", draws, f"shared := {pairs}"))
