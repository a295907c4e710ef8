"""Times costdist against Storm, both in exact arithmetic and in one run. Needs `pip install stormpy`.

With no argument it builds a release binary. Otherwise the argument is the binary to time.
"""

import json
import resource
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Callable
from fractions import Fraction
from pathlib import Path

import stormpy

ROOT = Path(__file__).resolve().parent.parent
sys.set_int_max_str_digits(0)
# Storm is timed once it is loaded. So one process solves this many copies of a file, which share no work but its start.
COPIES = 20

# Each chain in C, and as a PRISM module with its rewards. A run has ended where `done` holds.
CASES = {
    "back-off": (
        """// Toanalyze: f(); cost: explicit
        void f(void) {
          for (int wait = 1;;) {
            // Probability: 3/4
            if (event()) return;
            // Cost: wait
            if (wait < 256) wait *= 2;
          }
        }""",
        """formula done = wait = 0;
        module m wait : [0..256] init 1; [] !done -> 3/4 : (wait' = 0) + 1/4 : (wait' = min(2 * wait, 256)); endmodule
        rewards !done : wait / 4; endrewards""",
    ),
    "debouncing": (
        """// Toanalyze: f(); cost: iterations
        void f(void) {
          for (int run = 0; run < 30;)
            // Probability: 9/10
            if (event()) run++; else run = 0;
        }""",
        """formula done = run = 30;
        module m run : [0..30]; [] !done -> 9/10 : (run' = run + 1) + 1/10 : (run' = 0); endmodule
        rewards !done : 1; endrewards""",
    ),
    "coupon collector": (
        """// Toanalyze: f(); draw: below(n) ~ uniform(0, n - 1); cost: iterations
        void f(void) {
          for (int have = 0; have < 100;)
            if (below(100) >= have) have++;
        }""",
        """formula done = have = 100;
        module m have : [0..100]; [] !done -> 1 - have / 100 : (have' = have + 1) + have / 100 : true; endmodule
        rewards !done : 1; endrewards""",
    ),
    "gambler's ruin": (
        """// Toanalyze: f(); cost: iterations
        void f(void) {
          for (int x = 500; 0 < x && x < 1000;)
            // Probability: 1/2
            if (event()) x++; else x--;
        }""",
        """formula done = x = 0 | x = 1000;
        module m x : [0..1000] init 500; [] !done -> 1/2 : (x' = x + 1) + 1/2 : (x' = x - 1); endmodule
        rewards !done : 1; endrewards""",
    ),
    "bounded retransmission": (
        """// Toanalyze: f(); cost: iterations
        void f(void) {
          for (int sent = 0, tries = 0; sent < 500 && tries < 5;)
            // Probability: 9/10
            if (event()) { sent++; tries = 0; } else tries++;
        }""",
        """formula done = sent = 500 | tries = 5;
        module m sent : [0..500]; tries : [0..5];
          [] !done -> 9/10 : (sent' = sent + 1) & (tries' = 0) + 1/10 : (tries' = tries + 1); endmodule
        rewards !done : 1; endrewards""",
    ),
    "counting words": (
        """// Toanalyze: f(S); S[5000] ~ {32: 1/6, 97: 5/6}; measure: return
        int f(const char *s) {
          int count = 0, inside = 0;
          for (int i = 0; i < 5000; i++) {
            if (s[i] == ' ') inside = 0;
            else if (!inside) { inside = 1; count++; }
          }
          return count;
        }""",
        """formula done = i = 5000;
        module m i : [0..5000]; inside : bool;
          [] !done -> 1/6 : (i' = i + 1) & (inside' = false) + 5/6 : (i' = i + 1) & (inside' = true); endmodule
        rewards !done & !inside : 5/6; endrewards""",
    ),
}


def seconds() -> float:
    """Of processor time, that of child processes included."""
    used = [resource.getrusage(who) for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)]
    return sum(it.ru_utime + it.ru_stime for it in used)


def milliseconds(run: Callable[[], object]) -> float:
    """The median of as many runs as fit in a second."""
    times: list[float] = []
    while len(times) < 5 or sum(times) < 1:
        start = seconds()
        run()
        times.append(seconds() - start)
    return statistics.median(times) * 1000


def ours(binary: Path, sources: list[Path]) -> set[Fraction]:
    """The means."""
    command = [binary, "analyze", *sources, "--format", "json", "--rows", "1"]
    results = json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)["results"]
    assert [result["status"] for result in results] == ["exact"] * len(sources)
    return {Fraction(result["mean"]) for result in results}


def theirs(source: Path) -> tuple[Fraction, int]:
    """The mean, and the number of states."""
    program = stormpy.parse_prism_program(str(source))
    properties = stormpy.parse_properties('R=? [F "done"]', program)
    model = stormpy.build_model[stormpy.Rational](program, properties)
    means = stormpy.model_checking(model, properties[0])
    return Fraction(str(means[model.initial_states[0]]).split()[0]), model.nr_states


def compare(binary: Path, folder: Path, name: str) -> tuple[float, float]:
    """Our time as a share of Storm's: for each of the copies, and for a process that solves only one."""
    sources, model = [folder / f"chain{copy}.c" for copy in range(COPIES)], folder / "chain.pm"
    for source in sources:
        source.write_text(f"int event(void), below(int);\n{CASES[name][0]}\n")
    model.write_text(f'dtmc\n{CASES[name][1]}\nlabel "done" = done;\n')
    mean, states = theirs(model)
    assert ours(binary, sources) == {mean}, f"{name}: the means differ"
    each, alone = milliseconds(lambda: ours(binary, sources)) / COPIES, milliseconds(lambda: ours(binary, sources[:1]))
    other = milliseconds(lambda: theirs(model))
    print(f"{name}: {states} states, mean {float(mean):.6g}, costdist {each:.1f} ms, alone {alone:.1f} ms, Storm {other:.1f} ms")
    return each / other, alone / other


if len(sys.argv) < 2:
    subprocess.run(["cargo", "build", "--release", "--locked", "-p", "costdist"], cwd=ROOT, check=True)
timed = Path(sys.argv[1]).resolve() if len(sys.argv) > 1 else ROOT / "target/release/costdist"
with tempfile.TemporaryDirectory() as scratch:
    ratios = [compare(timed, Path(scratch), name) for name in CASES]
each, alone = map(statistics.geometric_mean, zip(*ratios))
print(f"geometric mean: costdist takes {each:.2f} times as long as Storm, and a process for one chain alone {alone:.2f}")
