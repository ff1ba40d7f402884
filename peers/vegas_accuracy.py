"""Compares `Vegas` with the Python package `vegas` on Gaussian peaks in the unit cube.

Run it from the root of the repository: `python peers/vegas_accuracy.py`. It needs numpy and vegas.
Errors are true root mean square relative errors over 20 seeds, and evaluations include training.
Times are medians on one thread. The package runs in batch mode, and gets the best of several schedules.
"""

import csv
import math
import statistics
import subprocess
import time
from dataclasses import dataclass

import gvar
import numpy as np
import numpy.typing as npt
import vegas

SEEDS = 20

# The share of the budget for training, its iterations, and the iterations that give the answer.
Schedule = tuple[float, int, int]
SCHEDULES: list[Schedule] = [(0.5, 10, 10), (0.5, 10, 2), (0.6, 20, 1), (0.2, 10, 1)]


@dataclass
class Outcome:
    evaluations: float
    error: float
    seconds: float

    def __str__(self) -> str:
        return f"{self.evaluations:>9.0f} {self.error:8.1e} {1e3 * self.seconds:7.1f}"


def peer(dimensions: int, sharpness: float, budget: float, schedule: Schedule) -> Outcome:
    exact = (math.sqrt(math.pi / sharpness) * math.erf(0.5 * math.sqrt(sharpness))) ** dimensions
    share, training, final = schedule
    calls = 0

    def peak(x: npt.NDArray[np.float64]) -> npt.NDArray[np.float64]:
        nonlocal calls
        calls += x.shape[1]
        return np.asarray(np.exp(-sharpness * ((x - 0.5) ** 2).sum(axis=0)))

    integrand = vegas.rbatchintegrand(peak)
    squares, seconds = [], []
    for seed in range(SEEDS):
        gvar.ranseed(seed)
        start = time.perf_counter()
        integrator = vegas.Integrator([[0.0, 1.0]] * dimensions)
        integrator(integrand, nitn=training, neval=int(share * budget / training))
        result = integrator(integrand, nitn=final, neval=int((1 - share) * budget / final))
        seconds.append(time.perf_counter() - start)
        squares.append((result.mean / exact - 1) ** 2)
    return Outcome(calls / SEEDS, math.sqrt(statistics.fmean(squares)), statistics.median(seconds))


def peer_to_tolerance(dimensions: int, sharpness: float, tolerance: float) -> Outcome:
    """The smallest of a ladder of budgets whose true error gives a 95% half-width within `tolerance`."""
    budget = 1e6
    while True:
        outcome = peer(dimensions, sharpness, budget, (1e5 / budget, 10, 1))
        if 1.96 * outcome.error <= tolerance:
            return outcome
        budget *= 1.4


def main() -> None:
    command = ["cargo", "run", "--quiet", "--release", "--example", "vegas_accuracy"]
    lines = subprocess.run(command, check=True, capture_output=True, text=True).stdout.splitlines()
    print(f"{'':24}| {'varred':^26} | {'vegas ' + vegas.__version__:^26}")
    print(" d sharpness       goal " + "|     evals    error      ms " * 2)
    for row in csv.DictReader(lines):
        dimensions, sharpness, goal = int(row["dimensions"]), float(row["sharpness"]), float(row["goal"])
        own = Outcome(float(row["evaluations"]), float(row["relative_error"]), float(row["seconds"]))
        if goal < 1:
            other = peer_to_tolerance(dimensions, sharpness, goal)
        else:
            tried = (peer(dimensions, sharpness, goal, schedule) for schedule in SCHEDULES)
            other = min(tried, key=lambda outcome: outcome.error)
        print(f"{dimensions:2} {sharpness:9.0f} {goal:10.0e} | {own} | {other}", flush=True)


if __name__ == "__main__":
    main()
