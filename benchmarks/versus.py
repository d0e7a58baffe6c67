"""Times pgcl-export on a program beside Storm on a hand-written model, and prints a Markdown table.

PGCL_PYTHON names a Python with stormpy 2 (default: the one that scripts/test sets up).
"""

import argparse
import shlex
import sys
import tempfile
from collections.abc import Iterable, Sequence
from dataclasses import replace
from fnmatch import fnmatchcase
from pathlib import Path

from comparison import print_comparison, print_head, print_row, taken
from contest import CONTESTS, SCALINGS, Contest, Size
from row import count, rounded, size
from tools import BenchmarkError, Measurement, Tools, hardware, release_build, storm_python


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("patterns", nargs="*", default=["*"], metavar="ROW", help="a name or a pattern: 'dice*'")
    add("--binary", type=Path, help="measure this binary, instead of a fresh release build")
    add("--all-engines", action="store_true", help="try each of Storm's engines")
    add("--timeout", type=float, default=30, metavar="SECONDS", help="for each run (default: 30)")
    mode = parser.add_mutually_exclusive_group().add_argument
    mode("--against", type=Path, metavar="BINARY", help="compare with this binary, not with Storm")
    mode("--scaling", action="store_true", help="run each family at ten times the states")
    mode("--list", action="store_true", help="name the rows, and measure nothing")
    mode(
        "--write", type=Path, metavar="DIR", help="write Storm's model and our command, and no more"
    )
    arguments = parser.parse_args()
    rows = [small for small, _ in SCALINGS] if arguments.scaling else CONTESTS
    for pattern in arguments.patterns:
        if not any(matches(row, [pattern]) for row in rows):
            parser.error(f"no row matches {pattern!r}; see --list")
    return arguments


def matches(row: Size, patterns: Iterable[str]) -> bool:
    return any(fnmatchcase(name, it) for it in patterns for name in (row.name, row.family))


def compare(rows: Sequence[Contest], tools: Tools, other: Tools | None, every: bool) -> list[str]:
    """Compares with the `other` binary, or else with Storm. Returns what went wrong."""
    faults = []

    def measure(row: Contest) -> tuple[str, Measurement, Measurement]:
        ours = row.ours(tools)
        if not row.is_enclosed_by(ours):
            faults.append(f"{row.name}: our bounds {ours.figures} miss {row.value}")
            ours = replace(ours, finished=False)
        elif not ours.finished:
            faults.append(f"{row.name}: our answer is not within the precision")
        theirs = row.ours(other) if other else row.storm(tools, every)
        return f"{row.family} ({row.size})", ours, theirs or Measurement(finished=False)

    print_comparison("the other binary" if other else "Storm", map(measure, rows))
    return faults


def scale(pairs: Iterable[tuple[Size, Size]], tools: Tools) -> list[str]:
    print_head("family", "sizes", "states", "growth", "time", "growth", "memory", "growth")
    faults = []
    for small, large in pairs:
        before, after = small.ours(tools), large.ours(tools)
        if not (before.finished and after.finished):
            faults.append(f"{small.family}: our answer is not within the precision")
        print_row(
            *(small.family, f"{small.size} → {large.size}"),
            f"{count(before.states)} → {count(after.states)}",
            f"{rounded((after.states or 0) / (before.states or 1))}×",
            *(f"{taken(before)} → {taken(after)}", f"{rounded(after.seconds / before.seconds)}×"),
            f"{size(before.memory)} → {size(after.memory)}",
            f"{rounded(after.memory / before.memory)}×",
        )
    return faults


def write(row: Size, folder: Path) -> None:
    case = row.case()
    folder.mkdir(parents=True, exist_ok=True)
    check = ["check", str(case.program.path), *case.program.options, "--prop", case.prop]
    (folder / f"{row.name}.sh").write_text(f"pgcl-export {shlex.join(check)}\n")
    (folder / f"{row.name}.prism").write_text(case.prism)
    (folder / f"{row.name}.props").write_text("".join(f"{it};\n" for it in case.queries))


def main() -> int:
    arguments = parse_arguments()
    rows = [row for row in CONTESTS if matches(row, arguments.patterns)]
    if arguments.list or arguments.write:
        for row in rows:
            print(row.name)
            if arguments.write:
                write(row, arguments.write)
        return 0
    needs_storm = not (arguments.scaling or arguments.against)
    python = storm_python() if needs_storm else Path(sys.executable)
    with tempfile.TemporaryDirectory() as scratch:
        binary, timeout = arguments.binary or release_build(), arguments.timeout
        tools = Tools(binary, python, None, Path(scratch), timeout, our_timeout=timeout)
        if needs_storm:
            print(hardware(tools), end="\n\n")
        try:
            if arguments.scaling:
                faults = scale((it for it in SCALINGS if matches(it[0], arguments.patterns)), tools)
            else:
                other = arguments.against and replace(tools, binary=arguments.against)
                faults = compare(rows, tools, other, arguments.all_engines)
        except BenchmarkError as error:
            faults = [str(error)]
    for fault in faults:
        print(fault, file=sys.stderr)
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())
