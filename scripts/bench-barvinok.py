"""Times barvinok on the sums of `cargo bench -p costdist-analysis`. Needs `pip install islpy-barvinok`."""

import statistics
import time

import islpy as isl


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

for name, (points, weight) in CASES.items():
    solve = isl.Set(points).card if points else isl.PwQPolynomial(weight).sum
    times: list[float] = []
    while len(times) < 5 or sum(times) < 1:
        start = time.perf_counter()
        solve()
        times.append(time.perf_counter() - start)
    print(f"{name}: {statistics.median(times) * 1000:.3f} ms")
