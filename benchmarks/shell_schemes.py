"""The default scheme against the paper's plain one, on a shell of 28,422 degrees of freedom.

./run python benchmarks/shell_schemes.py        also under mpirun; keep the machine otherwise idle
"""

import sys
import time

import viscofem as vf
from viscofem.cli import say
from viscofem.parallel import world
from viscofem.verification import problems

TARGET = 4

vf.solve(problems.shell(cells=1), 1, steps=1, progress=False)  # so that neither scheme pays for compiling
model, seconds, pressures = problems.shell(cells=2, around=12), {}, {}
for scheme in ("fast", "plain"):
    start = time.perf_counter()
    result = vf.solve(model, 10, steps=20, scheme=scheme, progress=False)
    seconds[scheme] = world.bcast(time.perf_counter() - start)
    pressures[scheme] = problems.shell_pressure(model, result)[-1]
    counts = ", ".join(
        f"{result.summary[name]:,} {name}" for name in ("unknowns", "iterations", "factorisations")
    )
    say(f"{scheme:5} {seconds[scheme]:6.1f} s, {counts}, pressure {pressures[scheme]:.9f}")

ratio = seconds["plain"] / seconds["fast"]
say(f"on {world.size} rank(s) the default is {ratio:.1f} times as fast; the target is {TARGET}")
say(f"the pressures differ by {abs(pressures['fast'] / pressures['plain'] - 1):.1e}")
sys.exit(int(ratio < TARGET))
