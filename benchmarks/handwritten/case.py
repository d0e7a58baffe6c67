"""A model that is written twice, and helpers for writing one."""

from collections.abc import Iterable
from dataclasses import dataclass

from instance import HERE, Instance


@dataclass
class Case:
    program: Instance
    prism: str
    queries: list[str]  # the value is that of the only query, or the first divided by the second
    asked: int = 0  # which of the program's properties has that value

    @property
    def prop(self) -> str:
        return self.program.properties[self.asked]


def program(name: str, **constants: int) -> Instance:
    return Instance(HERE / "programs" / f"{name}.pgcl", constants)


def text(*parts: str | Iterable[str]) -> str:
    """Joins lines and runs of lines."""
    return "".join(
        line + "\n" for part in parts for line in ([part] if isinstance(part, str) else part)
    )


def upto(n: int) -> range:
    return range(1, n + 1)


STEPS = 'rewards "steps" true : 1; endrewards'
