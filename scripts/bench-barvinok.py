"""Times costdist against barvinok, in one run. Needs `pip install islpy-barvinok`."""

import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import islpy as isl

ROOT = Path(__file__).resolve().parent.parent


def uniform_sum(count: int, last: str) -> tuple[str, str]:
    names = [f"x{place}" for place in range(count)]
    limits = " and ".join(f"1 <= {name} <= {last}" for name in names)
    return f"[n, out] -> {{ [{', '.join(names)}] : {limits} and out = {' + '.join(names)} }}", ""


MONTY = (
    "[p, out] -> { [g, z, e, s] -> p * s + (1 - p) * (1 - s) : 1 <= g, z, e <= 3 and z != e and 0 <= s <= 1 and "
    "((out = 1 and ((s = 0 and g = z) or (s = 1 and g != z))) or (out = 0 and ((s = 0 and g != z) or (s = 1 and g = z)))) }"
)
# Each case is a set to count, or else a weight to sum.
CASES = {
    "two inputs": uniform_sum(2, "n"),
    "four dice": uniform_sum(4, "6"),
    "four inputs": uniform_sum(4, "n"),
    "eight inputs": uniform_sum(8, "n"),
    "Monty Hall": ("", MONTY),
    "dependent sum": ("", "[n, out] -> { [x, y] -> x : 1 <= x <= y <= n and out = x + y }"),
}


def milliseconds(run: Callable[[], object]) -> float:
    """The median of as many runs as fit in a second."""
    times: list[float] = []
    while len(times) < 5 or sum(times) < 1:
        start = time.perf_counter()
        run()
        times.append(time.perf_counter() - start)
    return statistics.median(times) * 1000


def output(*command: str | Path) -> str:
    return subprocess.run(command, cwd=ROOT, check=True, stdout=subprocess.PIPE, text=True).stdout


def whole_process(count: int, *options: str) -> float:
    names = [f"x{place}" for place in range(count)]
    listed = ", ".join(names)
    with tempfile.TemporaryDirectory() as folder:
        source = Path(folder, "sum.c")
        source.write_text(
            f"// Toanalyze: sum({listed}); {listed} ~ uniform(1, n); measure: return\n"
            f"int sum(int {', int '.join(names)}) {{ return {' + '.join(names)}; }}\n"
        )
        return milliseconds(lambda: output(ROOT / "target/release/costdist", "analyze", source, *options))


PACKAGES = ("--locked", "-p", "costdist", "-p", "costdist-analysis")
output("cargo", "build", "--release", *PACKAGES, "--bin", "costdist", "--bench", "summation")
report = output("cargo", "bench", *PACKAGES, "--bench", "summation")
ours = {name: float(figure.split()[0]) for name, figure in (line.split(": ") for line in report.splitlines())}
theirs = {
    name: milliseconds(isl.Set(points).card if points else isl.PwQPolynomial(weight).sum)
    for name, (points, weight) in CASES.items()
}
print(report)
for name, figure in theirs.items():
    print(f"barvinok, {name}: {figure:.3f} ms, {figure / ours[name]:.1f} times our summation")
print(f"geometric mean: {statistics.geometric_mean(theirs[name] / ours[name] for name in theirs):.1f} times\n")
for count in (8, 16):
    figure = whole_process(count)
    print(f"whole process, {count} inputs: {figure:.1f} ms, 1/{theirs['eight inputs'] / figure:.1f} of barvinok on eight")
for size in (6, 10**9):
    print(f"whole process, 2 inputs at n = {size}: {whole_process(2, '--set', f'n={size}'):.1f} ms")
