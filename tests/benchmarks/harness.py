"""Timing for the benchmarks. Each `bench_*.py` has a `run()` that yields `Result`s."""

import time
import tracemalloc
from typing import NamedTuple


class Result(NamedTuple):
    """One measured figure, beside its target."""

    work: str
    figure: float
    target: float
    detail: str
    at_most: bool = False

    @property
    def met(self):
        return self.figure <= self.target if self.at_most else self.figure >= self.target


def best_time(function, budget=1.0):
    """The shortest of as many calls as fit in `budget` seconds, after one call to warm up."""
    start = time.perf_counter()
    function()
    if time.perf_counter() - start > 5 * budget:  # Next to this, warming up is nothing.
        return time.perf_counter() - start
    times, deadline = [], time.perf_counter() + budget
    while len(times) < 2 or time.perf_counter() < deadline:
        start = time.perf_counter()
        function()
        times.append(time.perf_counter() - start)
    return min(times)


def peak_megabytes(function):
    """The most memory that a call holds at once, beyond what was held before it."""
    tracemalloc.start()
    function()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def speedup(work, ours, peers, target):
    """How many times `ours` is as fast as the fastest of `peers`: seconds, by name."""
    fastest = min(peers, key=peers.get)
    others = ", ".join(f"{name} {1e3 * seconds:.4g}" for name, seconds in peers.items())
    return Result(work, peers[fastest] / ours, target, f"ms: ours {1e3 * ours:.4g}, {others}")
