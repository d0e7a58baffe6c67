"""Runs one process under caps, and measures its time and peak memory. Linux only."""

import os
import signal
import subprocess
import tempfile
import threading
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

MEMORY_CAP = 12 * 10**9


@dataclass(frozen=True)
class Exit:
    code: int
    stdout: str
    stderr: str
    seconds: float
    memory: int
    out_of_memory: bool


def run(command: Sequence[str | Path]) -> Exit:
    """Runs `command` to its end, or until its resident memory passes the cap."""
    ended, too_large = threading.Event(), threading.Event()

    # A cap on the address space would not do: Storm's dd library maps far more than it touches.
    def watch(pid: int) -> None:
        while not ended.wait(0.2):
            try:
                pages = int(Path(f"/proc/{pid}/statm").read_text().split()[1])
                if pages * os.sysconf("SC_PAGE_SIZE") > MEMORY_CAP:
                    too_large.set()
                    os.kill(pid, signal.SIGKILL)
            except (FileNotFoundError, ProcessLookupError):
                return

    with tempfile.TemporaryFile("w+") as stdout, tempfile.TemporaryFile("w+") as stderr:
        start = time.perf_counter()
        child = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=stdout, stderr=stderr)
        threading.Thread(target=watch, args=[child.pid], daemon=True).start()
        try:
            _, status, usage = os.wait4(child.pid, 0)
        except KeyboardInterrupt:
            child.kill()
            raise
        finally:
            ended.set()
        seconds = time.perf_counter() - start
        child.returncode = os.waitstatus_to_exitcode(status)
        stdout.seek(0)
        stderr.seek(0)
        memory = usage.ru_maxrss * 1024
        return Exit(
            child.returncode, stdout.read(), stderr.read(), seconds, memory, too_large.is_set()
        )
