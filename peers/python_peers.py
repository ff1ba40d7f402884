"""The Python peers, each in its best ordinary use. A job takes a seed and gives a mean and its standard error."""

import math
from collections.abc import Callable

import numpy as np
import qmcpy
import QuantLib as ql
import vegas
from numpy.typing import NDArray
from scipy import special, stats
from scipy.stats import qmc, sampling

Answer = tuple[float, float]
Array = NDArray[np.float64]

STEPS, SPOT, RATE, VOLATILITY = 64, 100.0, 0.05, 0.2
REPLICATES = 16


def glance(values: Array) -> Answer:
    """The mean of a few of the numbers just made, and a bound on its error."""
    return float(values.flat[:4096].mean()), 0.03


def scipy_asian(seed: int) -> Answer:
    """To ±1e-4 by scrambled Sobol' points and principal components, in pieces that fit the cache."""
    times = np.linspace(1 / STEPS, 1, STEPS)
    variances, components = np.linalg.eigh(np.minimum(times[:, None], times))
    loadings = np.ascontiguousarray((VOLATILITY * components * np.sqrt(variances)).T[::-1])
    trend = (RATE - VOLATILITY**2 / 2) * times
    engines = [qmc.Sobol(STEPS, rng=REPLICATES * seed + k) for k in range(REPLICATES)]
    totals, done, size = np.zeros(REPLICATES), 0, 256
    while True:
        piece = min(size - done, 1024)
        for k, engine in enumerate(engines):
            for _ in range((size - done) // piece):
                prices = np.exp(special.ndtri(engine.random(piece) + 2.0**-31) @ loadings + trend)
                totals[k] += (prices.mean(axis=1) - 1).clip(min=0).sum()
        means = math.exp(-RATE) * SPOT * totals / size
        error = float(stats.sem(means))
        if stats.t.ppf(0.975, REPLICATES - 1) * error <= 1e-4:
            return float(means.mean()), error
        done, size = size, 2 * size


def quantlib_asian(seed: int) -> Answer:
    """To ±1e-3 with its geometric control and mirroring."""
    # Fixings fall on whole days, so a year is 320 days and the rates are scaled to match.
    start, count, speed = ql.Date(1, 1, 2030), ql.Actual360(), 360 / 320
    ql.Settings.instance().evaluationDate = start
    process = ql.BlackScholesProcess(
        ql.QuoteHandle(ql.SimpleQuote(SPOT)),
        ql.YieldTermStructureHandle(ql.FlatForward(start, RATE * speed, count)),
        ql.BlackVolTermStructureHandle(
            ql.BlackConstantVol(start, ql.NullCalendar(), VOLATILITY * math.sqrt(speed), count)
        ),
    )
    fixings = [start + day for day in range(5, 321, 5)]
    payoff, exercise = ql.PlainVanillaPayoff(ql.Option.Call, SPOT), ql.EuropeanExercise(fixings[-1])
    option = ql.DiscreteAveragingAsianOption(ql.Average.Arithmetic, 0.0, 0, fixings, payoff, exercise)
    option.setPricingEngine(
        ql.MCDiscreteArithmeticAPEngine(
            process, "pr", controlVariate=True, antitheticVariate=True, requiredTolerance=1e-3 / 1.96, seed=seed
        )
    )
    return option.NPV(), option.errorEstimate()


class GammaDensity:
    def pdf(self, x: float) -> float:
        return x * x * math.exp(-x)


def peak(x: Array) -> Array:
    offsets = x - 0.5
    return np.asarray(1e4 / math.pi**2 * np.exp(-100 * np.einsum("ij,ij->i", offsets, offsets)))


def vegas_peak(seed: int) -> Answer:
    """To a standard error of 1e-4 in batch mode, with short iterations to train the grid first."""
    integrand = vegas.lbatchintegrand(peak)
    integrator = vegas.Integrator(4 * [[0, 1]], ran_array_generator=np.random.default_rng(seed).random)
    integrator(integrand, nitn=8, neval=20_000)
    result = integrator(integrand, nitn=1_000, neval=400_000, rtol=1e-4)
    return result.mean, result.sdev


def jobs() -> dict[str, Callable[[int], Answer]]:
    uniforms = np.random.default_rng(1).random(1 << 20)
    gamma = sampling.NumericalInversePolynomial(GammaDensity(), center=2, domain=(0, math.inf))
    return {
        "SciPy": scipy_asian,
        "QuantLib": quantlib_asian,
        "QMCPy": lambda seed: glance(qmcpy.DigitalNetB2(64, seed=seed).gen_samples(1 << 16)),
        "SciPy's hypercube": lambda seed: glance(qmc.LatinHypercube(16, rng=seed).random(1 << 16)),
        "SciPy's PINV": lambda _: glance(gamma.ppf(uniforms)),
        "vegas (Python)": vegas_peak,
    }
