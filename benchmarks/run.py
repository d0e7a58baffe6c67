"""Measures pgcl-export beside Storm, and writes the tables in docs/benchmarks.md.

PGCL_PYTHON names a Python with stormpy 2 (default: the one that scripts/test sets up).
PGCL_CORPUS names the corpus; without it, the rows on other people's programs are left out.
"""

import argparse
import json
import os
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import asdict, replace
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

import queries
import stages
from comparison import print_comparison
from row import Row, disagree
from tools import (
    ROOT,
    BenchmarkError,
    Measurement,
    NoCorpusError,
    Tools,
    hardware,
    release_build,
    storm_python,
)

TABLES = [*queries.TABLES, *stages.TABLES]
ROWS = [row for table in TABLES for row in table.rows]
BEGIN, END = "<!-- begin: written by benchmarks/run.py -->", "<!-- end -->"

# For each row's name, the measurement of "ours" and of "storm" (None where Storm has no part).
Results = dict[str, dict[str, Any]]


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("patterns", nargs="*", default=["*"], metavar="ROW", help="a name or a pattern: 'herman*'")
    add("--list", action="store_true", help="name the rows, and measure nothing")
    add("--only", choices=["ours", "storm"], help="measure one side, and keep the other's results")
    add("--resume", action="store_true", help="skip what the results file already holds")
    add("--timeout", type=float, metavar="SECONDS", help="for Storm, instead of each row's own")
    add("--binary", type=Path, help="measure this binary, instead of a fresh release build")
    add(
        "--against", type=Path, metavar="BINARY", help="print a comparison with this binary instead"
    )
    add("--results", type=Path, default=ROOT / "target/benchmarks.json", help="the results file")
    add("--page", type=Path, default=ROOT / "docs/benchmarks.md", help="where the tables go")
    arguments = parser.parse_args()
    for pattern in arguments.patterns:
        if not any(fnmatchcase(row.name, pattern) for row in ROWS):
            parser.error(f"no row matches {pattern!r}; see --list")
    return arguments


def both_sides(row: Row, results: Results) -> tuple[Measurement, Measurement | None] | None:
    sides = results.get(row.name, {})
    if len(sides) < 2:
        return None
    return Measurement(**sides["ours"]), sides["storm"] and Measurement(**sides["storm"])


def measure(row: Row, side: str, tools: Tools) -> dict[str, Any] | None:
    measurement = row.ours(tools) if side == "ours" else row.storm(tools)
    if measurement is None:
        return None
    print(f"{row.name}, {side}:", "; ".join(measurement.log) or f"{measurement.seconds:.3g} s")
    return asdict(measurement)


def both_binaries(
    rows: list[Row], tools: Tools, other: Path
) -> Iterator[tuple[str, Measurement, Measurement]]:
    for row in rows:
        try:
            yield row.name, row.ours(tools), row.ours(replace(tools, binary=other))
        except NoCorpusError:
            print(f"{row.name}: left out, since PGCL_CORPUS is not set", file=sys.stderr)


def markdown(results: Results) -> list[str]:
    lines = []
    for table in TABLES:
        lines += ["", f"### {table.title}", ""]
        rows = [table.columns, ["---"] * len(table.columns)]
        for row in table.rows:
            sides = both_sides(row, results)
            blank = [row.name, "not measured", *[""] * (len(table.columns) - 2)]
            rows.append(row.cells(*sides) if sides else blank)
        lines += [f"| {' | '.join(cells)} |" for cells in rows]
    return lines


def rewrite(page: Path, lines: list[str]) -> None:
    before, rest = page.read_text().split(BEGIN)
    page.write_text("\n".join([before + BEGIN, "", *lines, "", END + rest.split(END, 1)[1]]))


def main() -> int:
    arguments = parse_arguments()
    rows = [row for row in ROWS if any(fnmatchcase(row.name, p) for p in arguments.patterns)]
    if arguments.list:
        print(*(row.name for row in rows), sep="\n")
        return 0
    corpus = Path(os.environ["PGCL_CORPUS"]) if "PGCL_CORPUS" in os.environ else None
    if arguments.against:
        with tempfile.TemporaryDirectory() as scratch:
            binary = arguments.binary or release_build()
            tools = Tools(binary, Path(sys.executable), corpus, Path(scratch))
            print_comparison("the other binary", both_binaries(rows, tools, arguments.against))
        return 0
    python = storm_python()
    saved: Path = arguments.results
    results: Results = json.loads(saved.read_text()) if saved.exists() else {}
    saved.parent.mkdir(parents=True, exist_ok=True)
    faults = []
    with tempfile.TemporaryDirectory() as scratch:
        binary = arguments.binary or release_build()
        tools = Tools(binary, python, corpus, Path(scratch), arguments.timeout)
        for row in rows:
            sides = results.setdefault(row.name, {})
            for side in [arguments.only] if arguments.only else ["ours", "storm"]:
                if arguments.resume and side in sides:
                    continue
                try:
                    sides[side] = measure(row, side, tools)
                except NoCorpusError:
                    print(f"{row.name}, {side}: left out, since PGCL_CORPUS is not set")
                except BenchmarkError as error:
                    sides.pop(side, None)
                    faults.append(f"{row.name}, {side}: {error}")
                saved.with_suffix(".new").write_text(json.dumps(results, indent=1))
                saved.with_suffix(".new").replace(saved)
                sys.stdout.flush()
            if (pair := both_sides(row, results)) and disagree(*pair):
                faults.append(f"{row.name}: the two tools disagree")
            if "ours" in sides and not sides["ours"]["finished"]:
                faults.append(f"{row.name}: our answer is not within the precision")
        rewrite(arguments.page, [hardware(tools), *markdown(results)])
    print(*faults, f"The tables are in {arguments.page}.", sep="\n", file=sys.stderr)
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())
