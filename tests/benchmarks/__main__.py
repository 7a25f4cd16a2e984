"""Run the benchmarks, and print a Markdown table of each figure beside its target."""

import importlib
import sys
from pathlib import Path

topics = sys.argv[1:] or sorted(p.stem[6:] for p in Path(__file__).parent.glob("bench_*.py"))
print("| Work | Figure | Target | Met | Detail |\n|---|---|---|---|---|")
for topic in topics:
    for result in importlib.import_module(f"tests.benchmarks.bench_{topic}").run():
        target = f"{'≤' if result.at_most else '≥'} {result.target:,g}"
        figure = f"{result.figure:,.{0 if result.figure >= 30 else 2}f}"
        met = "yes" if result.met else "no"
        print(f"| {result.work} | {figure} | {target} | {met} | {result.detail} |", flush=True)
