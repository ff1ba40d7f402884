"""Times varred beside its peers, in turn and in one run, and prints the table of docs/performance.md.

Start it with `peers/run`. An argument keeps only the rows whose name holds it.
"""

import itertools
import math
import os
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from python_peers import Answer, jobs

PROGRAM = Path(__file__).parent / "target/release/varred-peers"
Timer = Callable[[int], tuple[float, Answer]]


@dataclass(frozen=True)
class Row:
    name: str
    ours: str
    peer: str
    target: str
    # The time shown is that of one of this many items.
    items: int = 1
    rounds: int = 21
    # Work to a tolerance differs from seed to seed, so its mean time counts. Otherwise the least does.
    to_tolerance: bool = False
    # Where the peer is varred too, it gets the same instruction set.
    is_own_peer: bool = False


RARE_EVENTS = ["M/M/1 overflow", "four failure modes", "sum of 10 loads", "two failure planes", "wavy limit state"]

ROWS = [
    Row("Asian-64, vectorized, a path", "asian-lanes", "asian-hand", "3.3×; 4.5× with AVX-512", 1 << 17),
    Row("Asian-64, plain closure, a path", "asian-plain", "asian-hand", "1.2×", 1 << 17),
    Row("π, vectorized, a sample", "pi-lanes", "pi-hand", "2×", 1 << 24),
    Row("π, plain closure, a sample", "pi-plain", "pi-hand", "0.8×", 1 << 24),
    Row("π, a run of 1,000 evaluations", "short", "short-hand", "+20 µs", 1000),
    Row("A 99% quantile of 4 million normals, a value", "quantile", "quantile-hand", "1×", 4_000_000),
    Row("200 outputs of one normal, a sample", "outputs", "outputs-hand", "0.5×", 1 << 20, 7),
    Row("U₁U₂ in 100 strata, a sample", "product-strata", "product", "0.6×", 4_000_000, is_own_peer=True),
    # On one budget, the ratio of the times is the share of its gain for each evaluation that `Auto` keeps for each second.
    *(
        Row(f"`Auto`, {name}, an evaluation", f"auto:{name}", f"crude:{name}", "0.33×", 1 << 18, is_own_peer=True)
        for name in RARE_EVENTS
    ),
    Row("Asian-64 to ±1e-4, Sobol' and components", "components-1e-4", "SciPy", "5×", 1, 24, True),
    Row("Asian-64 to ±1e-4, by `Auto`", "best-1e-4", "SciPy", "25×", 1, 24, True),
    Row("Asian-64 to ±1e-3, Sobol', components and control", "best-1e-3", "QuantLib", "200×", 1, 2, True),
    Row("Sobol' points, QMCPy's linear scramble, a coordinate", "linear-sobol", "QMCPy", "4×", 1 << 22),
    Row("Sobol' points, nested scramble, a coordinate", "sobol", "QMCPy", "1.5×", 1 << 22),
    Row("Latin hypercube points, a coordinate", "hypercube", "SciPy's hypercube", "5×", 1 << 20),
    Row("Gamma quantile", "gamma", "SciPy's PINV", "2×", 1 << 20),
    Row("4-d peak to 1e-4", "vegas", "vegas (Python)", "2×", 1, 3, True),
    Row("4-d peak to 1e-4", "vegas", "vegas-mchep", "2×", 1, 3, True),
]
PEER_NAMES = {
    **dict.fromkeys(["asian-hand", "pi-hand", "short-hand", "outputs-hand"], "hand loop"),
    "quantile-hand": "`select_nth_unstable`",
    **dict.fromkeys(["product", *(f"crude:{name}" for name in RARE_EVENTS)], "`Crude`"),
    "vegas-mchep": "mchep",
}


class Server:
    """The Rust program, held to one instruction set."""

    def __init__(self, level: str) -> None:
        environment = {**os.environ, "VARRED_SIMD": level, "RAYON_NUM_THREADS": "1"}
        pipe = subprocess.PIPE
        self.process = subprocess.Popen([PROGRAM], stdin=pipe, stdout=pipe, text=True, env=environment)

    def timer(self, job: str) -> Timer:
        def run(seed: int) -> tuple[float, Answer]:
            assert self.process.stdin and self.process.stdout
            print(job, seed, file=self.process.stdin, flush=True)
            seconds, mean, error = map(float, self.process.stdout.readline().split())
            return seconds, (mean, error)

        return run


def python_timer(job: Callable[[int], Answer]) -> Timer:
    def run(seed: int) -> tuple[float, Answer]:
        started = time.perf_counter()
        answer = job(seed)
        return time.perf_counter() - started, answer

    return run


def measure(timers: list[Timer], rounds: int, to_tolerance: bool = False) -> list[float]:
    """Runs the timers in turn, checks that their answers agree, and gives each one's time."""
    times = []
    for seed in range(1, rounds + 1):
        results = [timer(seed) for timer in timers]
        first = results[0][1]
        for _, answer in results:
            if abs(answer[0] - first[0]) > 6 * math.hypot(answer[1], first[1]):
                sys.exit(f"the answers differ: {first} and {answer}")
        times.append([seconds for seconds, _ in results])
    return [statistics.fmean(column) if to_tolerance else min(column) for column in zip(*times)]


def duration(seconds: float) -> str:
    seconds = float(f"{seconds:.3g}")
    unit, size = next((u, s) for u, s in [("s", 1), ("ms", 1e-3), ("µs", 1e-6), ("ns", 0)] if seconds >= s)
    return f"{seconds / (size or 1e-9):.3g} {unit}"


def lead(row: Row, own: float, theirs: float) -> str:
    return f"{1e6 * (own - theirs):+.1f} µs" if "µs" in row.target else f"{theirs / own:.2f}×"


def instruction_sets() -> dict[str, str]:
    flags = Path("/proc/cpuinfo").read_text().split() if Path("/proc/cpuinfo").exists() else []
    levels = [("AVX2", "avx2", "avx2"), ("AVX-512", "avx512", "avx512_vbmi2")]
    return {name: level for name, level, flag in levels if flag in flags} or {"portable": "portable"}


def main() -> None:
    wanted = sys.argv[1] if len(sys.argv) > 1 else ""
    servers = {name: Server(level) for name, level in instruction_sets().items()}
    native, python = next(iter(servers.values())), jobs()
    print("| Work | Peer | Target |", " | ".join(servers), "|\n|---|---|---|" + "---|" * len(servers))
    for row in (row for row in ROWS if wanted in row.name):
        peer = python_timer(python[row.peer]) if row.peer in python else native.timer(row.peer)
        peers = [server.timer(row.peer) for server in servers.values()] if row.is_own_peer else [peer]
        timers = [*peers, *(server.timer(row.ours) for server in servers.values())]
        times = [seconds / row.items for seconds in measure(timers, row.rounds, row.to_tolerance)]
        theirs, ours = times[: len(peers)], times[len(peers) :]
        leads = [lead(row, own, other) for own, other in zip(ours, itertools.cycle(theirs))]
        cells = " | ".join(f"{duration(own)}, **{ahead}**" for own, ahead in zip(ours, leads))
        name = PEER_NAMES.get(row.peer, row.peer)
        print(f"| {row.name} | {name}, {duration(theirs[0])} | {row.target} | {cells} |", flush=True)
    if wanted in "Two threads":
        timers = [native.timer("asian-hand"), native.timer("asian-hand-two")]
        timers += [s.timer(job) for s in servers.values() for job in ("asian-lanes-long", "asian-lanes-two")]
        times = measure(timers, 21)
        by_hand, *gains = (one / two for one, two in zip(times[::2], times[1::2]))
        cells = " | ".join(f"{gain:.2f}×, **{gain / by_hand:.0%}**" for gain in gains)
        print(f"| Two threads over one, Asian-64 | two hand loops, {by_hand:.2f}× | 90% | {cells} |")


if __name__ == "__main__":
    main()
