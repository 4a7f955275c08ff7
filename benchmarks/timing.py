"""Clocks and memory gauges for the benchmarks."""

import subprocess
import sys
import time
from collections.abc import Callable

# Runs a command from a small process: a child's peak memory starts at its parent's.
_MEASURE = """
import resource, subprocess, sys, time
began = time.perf_counter()
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)
print(time.perf_counter() - began, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def best_of(function: Callable[[], object], repeats: int = 3) -> float:
    """The shortest of several runs, in seconds."""
    seconds = []
    for _ in range(repeats):
        began = time.perf_counter()
        function()
        seconds.append(time.perf_counter() - began)
    return min(seconds)


def in_new_python(*arguments: str) -> tuple[float, float]:
    """The seconds and the peak gigabytes of a fresh interpreter with these arguments."""
    command = [sys.executable, "-c", _MEASURE, sys.executable, *arguments]
    seconds, peak = map(float, subprocess.check_output(command, text=True).split())
    return seconds, peak * (1 if sys.platform == "darwin" else 1024) / 1e9
