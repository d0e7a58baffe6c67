"""Sums of dice, and shared birthdays."""

import math

from .case import Case, program, text, upto


def dice_case(n: int, name: str) -> Case:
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
    return Case(program(name, N=n, TARGET=target), prism, [f"P=? [F<={n} total>={target}]"])


def dice(n: int) -> Case:
    """The sum of n dice, rolled in a loop: the chance that it is well above its mean."""
    return dice_case(n, "dice")


def dice_named(n: int) -> Case:
    """The sum of n named dice, all rolled first: the chance that it is well above its mean."""
    return dice_case(n, "dice-named")


def birthday_case(people: int, days: int, name: str) -> Case:
    prism = f"""\
dtmc
const double days = {days};
module room
  people : [-1..{people}] init 0; // -1: two share a birthday
  [] people>=0 & people<{people} -> people/days:(people'=-1) + 1-people/days:(people'=people+1);
endmodule
"""
    return Case(program(name, PEOPLE=people, DAYS=days), prism, ["P=? [F people=-1]"])


def birthday(people: int, days: int) -> Case:
    """The chance of a shared birthday, by counting the days that are taken."""
    return birthday_case(people, days, "birthday")


def birthday_named(people: int, days: int) -> Case:
    """The chance of a shared birthday, by drawing named birthdays and comparing them in pairs."""
    return birthday_case(people, days, "birthday-named")
