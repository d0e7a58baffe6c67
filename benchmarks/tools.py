"""The two tools, each behind a call that returns a measurement."""

import json
import os
import signal
import subprocess
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import process
from instance import Instance

ROOT = Path(__file__).resolve().parent.parent


class BenchmarkError(Exception):
    """A row could not be measured."""


class NoCorpusError(BenchmarkError):
    """The row needs other people's programs."""


@dataclass(frozen=True)
class Measurement:
    """Unless it is `finished`, time and memory are what was used before the tool was cut off."""

    finished: bool = True
    seconds: float = 0
    memory: int = 0
    states: int | None = None
    value: float | None = None
    engine: str = ""
    figures: dict[str, float] = field(default_factory=dict)
    log: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Tools:
    binary: Path
    python: Path
    corpus_folder: Path | None
    scratch: Path
    timeout: float | None = None
    """For Storm, in place of each row's own."""
    our_timeout: float = 300
    """A backstop, so that a slow row cannot stall the whole run."""

    def corpus(self, name: str) -> Path:
        if self.corpus_folder is None:
            raise NoCorpusError
        return self.corpus_folder / name

    def write(self, name: str, text: str) -> Path:
        path = self.scratch / name
        path.write_text(text)
        return path

    def export(self, program: Instance, name: str, *options: str) -> Path:
        path = self.scratch / name
        done = process.run(
            [self.binary, program.path, *program.options, "--small-step", "-o", path, *options]
        )
        if done.code != 0:
            raise BenchmarkError(done.stderr)
        return path

    def ours(self, *arguments: str | Path) -> tuple[Measurement, dict[str, Any]]:
        """The whole process and its JSON result: the median of five runs, or of one slow run."""
        command = [self.binary, *arguments, "--json", "--timeout", str(self.our_timeout)]
        runs = [process.run(command)]
        if runs[0].code not in (0, 3):
            raise BenchmarkError(runs[0].stderr or f"exit code {runs[0].code}")
        if runs[0].seconds < 1.5:
            runs += [process.run(command) for _ in range(4)]
        median = sorted(runs, key=lambda run: run.seconds)[len(runs) // 2]
        report = json.loads(median.stdout)
        result = report["results"][0] if "results" in report else report
        lower, upper = result.get("lower"), result.get("upper")
        tight = lower is not None and upper is not None and upper - lower <= 1e-6 * upper
        measurement = Measurement(tight, median.seconds, median.memory, result.get("states"))
        return replace(measurement, value=(lower + upper) / 2 if tight else lower), result

    def storm(
        self,
        model: Path,
        engines: Sequence[str],
        timeout: float,
        combine: Callable[[list[str]], float | None],
        constants: str = "",
    ) -> Measurement:
        """The fastest of `engines`. Each is cut off once it is slower than the best before it."""
        worker = Path(__file__).with_name("storm_worker.py")
        attempts: list[Measurement] = []
        log: list[str] = []
        diagram_is_built = True
        for engine in engines:
            if engine.startswith("dd") and not diagram_is_built:
                log.append(f"{engine}: skipped, since it starts with the same build")
                continue
            limit = min([self.timeout or timeout, *(a.seconds for a in attempts if a.finished)])
            done = process.run([self.python, worker, engine, model, str(limit), constants])
            facts: dict[str, Any] = {}
            for line in done.stdout.splitlines():
                if line.startswith("report "):
                    facts |= json.loads(line.removeprefix("report "))
            if "loaded" not in facts:
                raise BenchmarkError(f"{self.python} cannot load stormpy: {done.stderr}")
            if engine.startswith("dd"):
                diagram_is_built = "states" in facts
            attempt = Measurement(False, limit, done.memory, facts.get("states"), engine=engine)
            if "values" in facts:
                value = combine(facts["values"])
                attempts.append(
                    replace(attempt, finished=True, seconds=facts["seconds"], value=value)
                )
                log.append(f"{engine}: {facts['seconds']:.3g} s")
            elif done.code == -signal.SIGALRM or done.out_of_memory:
                attempts.append(attempt)
                cap = "out of memory" if done.out_of_memory else f"cut off at {limit:.3g} s"
                log.append(f"{engine}: {cap}")
            else:
                reason = done.stderr.strip().splitlines() or [f"exit code {done.code}"]
                log.append(f"{engine}: {reason[-1]}")
        if not attempts:
            raise BenchmarkError("no Storm engine took the model: " + "; ".join(log))
        # Of engines that were all cut off, the leanest bounds the memory from below.
        best = min(attempts, key=lambda a: (0, a.seconds) if a.finished else (1, a.memory))
        return replace(best, log=log)


def release_build() -> Path:
    subprocess.run(["cargo", "build", "--release", "--locked"], cwd=ROOT, check=True)
    return ROOT / os.environ.get("CARGO_TARGET_DIR", "target") / "release/pgcl-export"


def machine() -> str:
    lines = Path("/proc/cpuinfo").read_text().splitlines()
    models = [line.split(":")[1].strip() for line in lines if line.startswith("model name")]
    memory = f"{os.sysconf('SC_PAGE_SIZE') * os.sysconf('SC_PHYS_PAGES') / 1e9:.1f} GB"
    processor = models[0] if models else os.uname().machine
    return f"{os.cpu_count()} cores ({processor}) with {memory}"


def hardware(tools: Tools) -> str:
    question = "import stormpy; print(stormpy.__version__)"
    stormpy = subprocess.check_output([tools.python, "-c", question], text=True).strip()
    return f"Measured on {machine()}, and stormpy {stormpy}."


def storm_python() -> Path:
    python = Path(os.environ.get("PGCL_PYTHON", ROOT / "target/venv/bin/python"))
    if not python.exists():
        sys.exit(f"{python} does not exist: run scripts/test once, or set PGCL_PYTHON")
    return python
