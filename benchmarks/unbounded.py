"""Bounds the first two moments of Diabolo's unbounded programs, and prints a Markdown table.

FOLDER holds the programs, and their moments in `expected.tsv`.
"""

import argparse
import csv
import json
import statistics
import sys
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path

import process
from tools import machine, release_build

TIMEOUT = 10
SECONDS_FOR_INFINITY = 2


@dataclass(frozen=True)
class Moment:
    name: str
    value: float
    lower: float | None
    upper: float | None
    certified: bool
    states: int
    seconds: float

    def is_enclosed(self) -> bool:
        """A decimal in the table is right to 12 digits."""
        below = self.lower is None or self.lower <= self.value * (1 + 1e-11)
        return below and (self.upper is None or self.upper >= self.value * (1 - 1e-11))

    def is_tight(self) -> bool:
        if self.lower is None or self.upper is None:
            return False
        return self.upper - self.lower <= (1e-6 * self.value or 1e-9)


def measure(binary: Path, folder: Path, row: dict[str, str], flags: list[str]) -> Moment:
    is_finite = row["value"] != "inf"
    timeout = str(TIMEOUT if is_finite else SECONDS_FOR_INFINITY)
    program = folder / row["program"]
    question = ["--prop", row["property"], "--json", "--timeout", timeout, *flags]
    done = process.run([binary, "check", program, *question])
    if done.code != 0:
        sys.exit(done.stderr)
    result = json.loads(done.stdout)["results"][0]
    return Moment(
        f"{program.stem} {row['property']}",
        float(Fraction(row["value"])) if is_finite else float("inf"),
        result["lower"],
        result["upper"],
        "certificates" in result,
        result["states"],
        done.seconds,
    )


def summary(title: str, moments: list[Moment]) -> str:
    finite = [it for it in moments if it.value != float("inf")]
    seconds = [it.seconds for it in finite]
    cells = [
        title,
        len(finite),
        sum(it.upper is not None for it in finite),
        sum(it.is_tight() for it in finite),
        sum(it.certified for it in finite),
        f"{statistics.median(seconds):.3f} s",
        f"{max(seconds):.1f} s",
    ]
    return "| " + " | ".join(map(str, cells)) + " |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("folder", type=Path, metavar="FOLDER")
    add("--binary", type=Path, help="measure this binary, instead of a fresh release build")
    add("--each", action="store_true", help="also print every moment, on standard error")
    add("--no-certificates", action="store_true", help="measure unrolling alone")
    arguments = parser.parse_args()
    binary = arguments.binary or release_build()
    flags = ["--no-certificates"] if arguments.no_certificates else []

    moments = []
    with (arguments.folder / "expected.tsv").open() as table:
        for row in csv.DictReader(table, delimiter="\t"):
            moments.append(measure(binary, arguments.folder, row, flags))
            if arguments.each:
                print(moments[-1], "tight" if moments[-1].is_tight() else "open", file=sys.stderr)

    print(f"Measured on {machine()}.\n")
    print("| | finite | with an upper bound | within 1e-6 | by a certificate | median | slowest |")
    print("|---|--:|--:|--:|--:|--:|--:|")
    print(summary("means", [it for it in moments if "*" not in it.name]))
    print(summary("second moments", [it for it in moments if "*" in it.name]))
    print(summary("all", moments))
    if wrong := [it.name for it in moments if not it.is_enclosed()]:
        sys.exit(f"the bounds miss the value of {', '.join(wrong)}")


if __name__ == "__main__":
    main()
