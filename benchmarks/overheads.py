"""Start-up time, and the time and memory to the first plan as problems grow."""

import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil

import unbuild

FIRST_PLAN = """import sys, time, unbuild
started = time.perf_counter()
problem = unbuild.read(sys.argv[1])
read = time.perf_counter() - started
heard = []
unbuild.solve(problem, time_limit=60, callback=lambda progress: heard.append(progress) or progress.cost is not None)
print(f"read in {read:.2f} s, first plan {heard[-1].seconds:.2f} s later")"""


def timed(*command: str | Path) -> float:
    started = time.perf_counter()
    subprocess.run(command, check=True, capture_output=True)
    return time.perf_counter() - started


def watched(*command: str | Path) -> str:
    """A command's last line, its time and the peak memory of all its processes together."""
    started, peak = time.perf_counter(), 0
    with tempfile.TemporaryFile("w+") as output:
        process = psutil.Popen(command, stdout=output, stderr=subprocess.DEVNULL)
        while process.poll() is None:
            try:
                peak = max(peak, sum(p.memory_info().rss for p in (process, *process.children())))
            except psutil.Error:
                continue
            time.sleep(0.02)
        output.seek(0)
        return f"{output.readline().strip()}; {time.perf_counter() - started:.1f} s in all, {peak / 1e6:.0f} MB"


if __name__ == "__main__":
    command = Path(sys.executable).with_name("unbuild")
    with tempfile.TemporaryDirectory() as folder:
        unbuild.write(unbuild.generate(items=50), path := Path(folder, "problem.json"))
        pairs = [
            (timed(sys.executable, "-c", "import numpy, highspy"), timed(command, "plan", path)) for _ in range(21)
        ]
        bare, plan = (statistics.median(times) for times in zip(*pairs, strict=True))
        print(f"import numpy, highspy {bare:.3f} s; unbuild plan, 50 items {plan:.3f} s: {plan / bare:.2f} x")
        for kind in ("paper", "plant"):
            for items in (1_000, 10_000):
                unbuild.write(unbuild.generate(kind, items=items, periods=52, common=0.05), path)
                print(f"{kind} {items} x 52: {watched(sys.executable, '-c', FIRST_PLAN, path)}")
            print(f"{kind} 10000 x 52, limit 30 s: {watched(command, 'plan', path, '--time-limit', '30')}")
