"""Evaluates a rational function, as we or Storm print it, at a point."""

import re
from collections import deque
from fractions import Fraction


def evaluate(text: str, point: dict[str, Fraction]) -> Fraction:
    """Python's own parser would run out of stack on a sum of thousands of terms."""
    tokens = deque([*re.findall(r"\w+|\S", text), "end"])

    def terms() -> Fraction:
        value = factors()
        while tokens[0] in ("+", "-"):
            value = value + factors() if tokens.popleft() == "+" else value - factors()
        return value

    def factors() -> Fraction:
        value = power()
        while tokens[0] in ("*", "/"):
            value = value * power() if tokens.popleft() == "*" else value / power()
        return value

    def power() -> Fraction:
        token = tokens.popleft()
        if token == "-":
            return -power()
        if token == "(":
            value = terms()
            tokens.popleft()
        else:
            value = Fraction(token) if token.isdigit() else point[token]
        if tokens[0] == "^":
            tokens.popleft()
            value **= int(tokens.popleft())
        return value

    value = terms()
    if list(tokens) != ["end"]:
        raise ValueError(f"unexpected {tokens[0]!r} in a rational function")
    return value
