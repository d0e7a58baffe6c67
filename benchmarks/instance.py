"""A benchmark program at one size."""

import re
from dataclasses import dataclass
from pathlib import Path

HERE = Path(__file__).resolve().parent


@dataclass(frozen=True)
class Instance:
    path: Path
    constants: dict[str, int]

    @property
    def properties(self) -> list[str]:
        """Those that the file lists in its first comment."""
        return re.findall(r"^// property: (.*)$", self.path.read_text(), re.MULTILINE)

    @property
    def options(self) -> list[str]:
        pairs = ",".join(f"{name}={value}" for name, value in self.constants.items())
        return ["--const", pairs] if pairs else []


def from_paper(family: str, *sizes: int) -> Instance:
    """A program of Jansen et al. (ATVA 2016). `sizes` replace its first constants."""
    path = HERE / "paper" / f"{family}.pgcl"
    names = re.findall(r"^const (\w+)", path.read_text(), re.MULTILINE)
    return Instance(path, dict(zip(names[: len(sizes)], sizes, strict=True)))
