"""Start-up time, and the time and memory to the first plan as problems grow."""

import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil

import unbuild

UNBUILD = Path(sys.executable).with_name("unbuild")
"""The command, as it is installed beside this Python."""

START_UP_REPEATS = 21
"""The start-up time is the median of this many runs."""

SAMPLE_SECONDS = 0.02
"""The time between two looks at a command's memory."""

FIRST_PLAN_SCRIPT = """
import sys, time, unbuild

started = time.perf_counter()
problem = unbuild.read(sys.argv[1])
reading_seconds = time.perf_counter() - started
reports = []

def stop_at_first_plan(progress):
    reports.append(progress)
    return progress.cost is not None

unbuild.solve(problem, time_limit=60, callback=stop_at_first_plan)
print(f"read in {reading_seconds:.2f} s, first plan {reports[-1].seconds:.2f} s later")
"""
"""Runs in a process of its own, so that the memory is that of one problem alone."""


def time_command(*command: str | Path) -> float:
    """Run a command, and return the seconds that it took."""
    started = time.perf_counter()
    subprocess.run(command, check=True, capture_output=True)
    return time.perf_counter() - started


def measure_command(*command: str | Path) -> str:
    """Run a command, and report its first line, its time and the peak memory of all its processes together."""
    started = time.perf_counter()
    peak_bytes = 0
    with tempfile.TemporaryFile("w+") as output:
        process = psutil.Popen(command, stdout=output, stderr=subprocess.DEVNULL)
        while process.poll() is None:
            try:
                peak_bytes = max(peak_bytes, memory_with_children(process))
            except psutil.Error:  # A process ended just now.
                continue
            time.sleep(SAMPLE_SECONDS)
        output.seek(0)
        first_line = output.readline().strip()
        seconds = time.perf_counter() - started
    return f"{first_line}; {seconds:.1f} s in all, {peak_bytes / 1e6:.0f} MB"


def memory_with_children(process: psutil.Process) -> int:
    """Add up the resident bytes of a process and its workers."""
    processes = [process, *process.children()]
    return sum(member.memory_info().rss for member in processes)


def measure_start_up(path: Path) -> None:
    """Compare planning a small problem with merely importing the two libraries that it cannot do without."""
    unbuild.write(unbuild.generate(items=50), path)
    import_times = []
    plan_times = []
    for _ in range(START_UP_REPEATS):
        import_times.append(time_command(sys.executable, "-c", "import numpy, highspy"))
        plan_times.append(time_command(UNBUILD, "plan", path))

    importing = statistics.median(import_times)
    planning = statistics.median(plan_times)
    ratio = planning / importing
    print(f"import numpy, highspy {importing:.3f} s; unbuild plan, 50 items {planning:.3f} s: {ratio:.2f} x")


def measure_growth(kind: str, path: Path) -> None:
    """Measure the way to the first plan for two sizes, and then a whole run for the larger."""
    for items in (1_000, 10_000):
        unbuild.write(unbuild.generate(kind, items=items, periods=52, common=0.05), path)
        report = measure_command(sys.executable, "-c", FIRST_PLAN_SCRIPT, path)
        print(f"{kind} {items} x 52: {report}")

    report = measure_command(UNBUILD, "plan", path, "--time-limit", "30")
    print(f"{kind} 10000 x 52, limit 30 s: {report}")


def main() -> None:
    """Take all the measurements, on problems in a temporary folder."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "problem.json")
        measure_start_up(path)
        measure_growth("paper", path)
        measure_growth("plant", path)


if __name__ == "__main__":
    main()
