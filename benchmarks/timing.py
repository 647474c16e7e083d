"""Measuring, and printing a measurement beside its target."""

import operator
import os
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

METPREP = [sys.executable, "-m", "metprep"]
EXAMPLE = Path(__file__).parents[1] / "data" / "example.akterm"

# A child's peak memory starts at that of its parent, so a small process launches the command.
_LAUNCHER = """
import os, subprocess, sys, time
start = time.perf_counter()
process = subprocess.Popen(sys.argv[1:], stdout=subprocess.DEVNULL)
_, status, usage = os.wait4(process.pid, 0)
print(time.perf_counter() - start, usage.ru_maxrss / 1024)
sys.exit(status != 0)
"""


class Cost(NamedTuple):
    seconds: float
    mebibytes: float


def process_cost(*command: str | os.PathLike[str], repeats: int = 1) -> Cost:
    """The least wall time and the largest peak memory of a command. Needs Linux."""
    costs = []
    for _ in range(repeats):
        run = subprocess.run(
            [sys.executable, "-c", _LAUNCHER, *command], capture_output=True, text=True
        )
        if run.returncode:
            sys.exit(f"{command} failed:\n{run.stderr}")
        costs.append(Cost(*map(float, run.stdout.split())))
    return Cost(min(cost.seconds for cost in costs), max(cost.mebibytes for cost in costs))


def seconds(work: Callable[[], object], repeats: int = 5) -> float:
    """The least wall time of a call."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def show(what: str, value: float, relation: str, target: float, detail: str = "") -> None:
    """One line of the result."""
    met = {"<=": operator.le, ">=": operator.ge}[relation](value, target)
    print(
        f"{what:<52}{value:>8.4g} {relation} {target:<6g}{'ok' if met else 'MISSED':<8}{detail}",
        flush=True,
    )
