"""A model that is written twice, and helpers for writing one."""

from collections.abc import Iterable
from dataclasses import dataclass


@dataclass
class Case:
    pgcl: str
    prop: str
    prism: str
    queries: list[str]  # the value is that of the only query, or the first divided by the second


def text(*parts: str | Iterable[str]) -> str:
    """Joins lines and runs of lines."""
    return "".join(
        line + "\n" for part in parts for line in ([part] if isinstance(part, str) else part)
    )


def choose(blocks: list[str]) -> str:
    """A nondeterministic choice between any number of blocks."""
    return blocks[0] if len(blocks) == 1 else f"{{ {blocks[0]} }} [] {{ {choose(blocks[1:])} }}"


def upto(n: int) -> range:
    return range(1, n + 1)


STEPS = 'rewards "steps" true : 1; endrewards'
