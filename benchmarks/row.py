"""What a row of a benchmark table is, and how its figures are written."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

from tools import Measurement, Tools

TIMEOUT = 15


@dataclass(frozen=True)
class Row(ABC):
    name: str

    @abstractmethod
    def ours(self, tools: Tools) -> Measurement: ...

    def storm(self, tools: Tools) -> Measurement | None:
        """None where Storm has no part."""
        return None

    @abstractmethod
    def cells(self, ours: Measurement, storm: Measurement | None) -> list[str]: ...


@dataclass(frozen=True)
class Table:
    title: str
    columns: list[str]
    rows: list[Row]


def disagree(ours: Measurement, storm: Measurement | None) -> bool:
    """The margin is for Storm, whose dd engine has been seen to be off by 2e-5."""
    if storm is None or ours.value is None or storm.value is None or not ours.finished:
        return False
    return abs(ours.value - storm.value) > 1e-4 * ours.value


def rounded(number: float) -> str:
    """Three digits, and no exponent."""
    return f"{float(f'{number:.3g}'):,.10g}"


def duration(seconds: float) -> str:
    return f"{rounded(seconds * 1000)} ms" if seconds < 1 else f"{rounded(seconds)} s"


def size(memory: float) -> str:
    return f"{rounded(memory / 1e6)} MB" if memory < 1e9 else f"{rounded(memory / 1e9)} GB"


def count(states: int | None) -> str:
    return "" if states is None else f"{states:,}" if states < 1e9 else f"{states:.1e}"


def more_than(storm: Measurement, figure: str) -> str:
    return figure if storm.finished else f"> {figure}"


def speedup(ours: Measurement, storm: Measurement) -> str:
    if disagree(ours, storm):
        return f"Storm disagrees: {storm.value}"
    return more_than(storm, f"{rounded(storm.seconds / ours.seconds)}×") if ours.finished else ""
