"""Writes tests/data/quantiles.txt: quantiles from mpmath, at uniforms that a draw can give.

Each line is `name parameters... | quantiles...`. The first line has the draws.
"""

import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import mpmath as mp
from distribution_reference import Real, beta, gamma
from scipy import stats

GRID = 2**52
LOWER_STEPS = [0, 4_503, 450_359_962, GRID // 300, GRID // 4, GRID * 49 // 100]
STEPS = LOWER_STEPS + [GRID - 1 - step for step in reversed(LOWER_STEPS)]
Cdf = Callable[[Real], Real]


def solved(cdf: Cdf, peer: Any, signed: bool = False) -> Cdf:
    """The quantile function, by the secant method on logarithms from SciPy's quantile."""

    def quantile(u: Real) -> Real:
        start = peer.ppf(float(u)) if u < 0.5 else peer.isf(float(1 - u))
        sign = -1 if signed and u < 0.5 else 1

        def miss(ln_x: Real) -> Real:
            lower = cdf(sign * mp.exp(ln_x))
            return mp.log(lower / u if u < 0.5 else (1 - lower) / (1 - u))

        first = mp.log(abs(start))
        return sign * mp.exp(mp.findroot(miss, (first, first - 1e-9), tol=1e-50))

    return quantile


def counted(mass: Cdf, peer: Any) -> Cdf:
    """The quantile function of a count, from its masses within 14 deviations and 60 counts of the mean."""
    reach = 14 * peer.std() + 60
    low = int(max(peer.support()[0], peer.mean() - reach))
    high = int(min(peer.support()[1], peer.mean() + reach))
    sums = []
    total = mp.mpf(0)
    for count in range(low, high + 1):
        total += mass(count)
        sums.append(total)
    assert abs(total - 1) < 1e-25
    return lambda u: low + sum(1 for lower in sums if lower < u)


def beta_quantile(a: Real, b: Real) -> Cdf:
    """Through the odds, which keep their digits at both ends."""
    odds = solved(
        lambda x: beta(a, b, x / (1 + x))[0], stats.betaprime(float(a), float(b))
    )
    return lambda u: 1 - 1 / (1 + odds(u))


def student(freedom: Real) -> Cdf:
    def cdf(t: Real) -> Real:
        tail = beta(freedom / 2, mp.mpf(0.5), freedom / (freedom + t * t))[0] / 2
        return tail if t < 0 else 1 - tail

    return solved(cdf, stats.t(float(freedom)), signed=True)


def inverse_gaussian(mean: Real, shape: Real) -> Cdf:
    """By bisection, since SciPy's quantile is far off in the tails."""

    def quantile(u: Real) -> Real:
        low = mp.mpf(-100)
        high = mp.mpf(100)
        for _ in range(90):
            x = mp.exp((low + high) / 2)
            root = mp.sqrt(shape / x)
            reflected = mp.exp(2 * shape / mean) * mp.ncdf(-root * (x / mean + 1))
            if mp.ncdf(root * (x / mean - 1)) + reflected < u:
                low = mp.log(x)
            else:
                high = mp.log(x)
        return mp.exp(low)

    return quantile


def normal(u: Real) -> Real:
    return mp.sqrt(2) * mp.erfinv(2 * u - 1)


def triangular(low: Real, high: Real, mode: Real, u: Real) -> Real:
    if u < (mode - low) / (high - low):
        return low + mp.sqrt(u * (high - low) * (mode - low))
    return high - mp.sqrt((1 - u) * (high - low) * (high - mode))


def pert(low: Real, high: Real, mode: Real) -> Cdf:
    place = (mode - low) / (high - low)
    share = beta_quantile(1 + 4 * place, 5 - 4 * place)
    return lambda u: low + (high - low) * share(u)


def gamma_quantile(shape: Real, scale: Real) -> Cdf:
    peer = stats.gamma(float(shape), scale=float(scale))
    return solved(lambda x: gamma(shape, x / scale)[0], peer)


def fisher(m: Real, n: Real) -> Cdf:
    share = beta_quantile(m / 2, n / 2)
    return lambda u: n / m * (1 / (1 - share(u)) - 1)


def hypergeometric(total: Real, marked: Real, taken: Real) -> Cdf:
    ways = mp.binomial(total, taken)
    return counted(
        lambda k: mp.binomial(marked, k) * mp.binomial(total - marked, taken - k) / ways,
        stats.hypergeom(int(total), int(marked), int(taken)),
    )


LAWS: dict[str, tuple[Callable[..., Cdf], str]] = {
    "StandardNormal": (lambda: normal, ""),
    "Exp1": (lambda: lambda u: -mp.log(1 - u), ""),
    "Normal": (lambda m, s: lambda u: m + s * normal(u), "30 2"),
    "LogNormal": (lambda m, s: lambda u: mp.exp(m + s * normal(u)), "1 0.5"),
    "Exp": (lambda rate: lambda u: -mp.log(1 - u) / rate, "2.5"),
    "Weibull": (
        lambda s, k: lambda u: s * (-mp.log(1 - u)) ** (1 / k),
        "2 0.5, 3 7",
    ),
    "Pareto": (lambda s, k: lambda u: s * (1 - u) ** (-1 / k), "2 0.75, 3 7"),
    "Gumbel": (lambda m, s: lambda u: m - s * mp.log(-mp.log(u)), "10 2"),
    "Frechet": (
        lambda m, s, k: lambda u: m + s * (-mp.log(u)) ** (-1 / k),
        "0 2 0.75, 1 2 3",
    ),
    "Cauchy": (lambda m, s: lambda u: m - s * mp.cot(mp.pi * u), "1 2"),
    "Triangular": (
        lambda a, b, c: lambda u: triangular(a, b, c, u),
        "0 4 1, 1 4 4, 1 2 1",
    ),
    "Gamma": (
        gamma_quantile,
        "0.0625 1, 0.5 3, 1 2, 1.25 1, 2.5 0.5, 14 1, 100 1, 900 1, 5000 1, 1048576 1",
    ),
    "ChiSquared": (lambda k: gamma_quantile(k / 2, mp.mpf(2)), "1, 2, 7.5"),
    "Beta": (
        beta_quantile,
        "0.125 0.25, 0.5 0.5, 1 1, 2 5, 40 0.5, 0.5 3000, 300 700, 2000 1500",
    ),
    "Pert": (pert, "1 9 3, 0 1 1"),
    "StudentT": (student, "0.5, 1, 2, 4.5, 30, 1000"),
    "FisherF": (fisher, "1 1, 5 20, 300 2.5"),
    "InverseGaussian": (
        inverse_gaussian,
        "1 9.5367431640625e-07, 2 0.015625, 1 0.25, 1 2, 3 200, 1 1048576",
    ),
    "Poisson": (
        lambda m: counted(
            lambda k: mp.exp(k * mp.log(m) - m - mp.loggamma(k + 1)),
            stats.poisson(float(m)),
        ),
        "0.0009765625, 0.5, 4.25, 12, 99, 150, 10000, 4000000",
    ),
    "Binomial": (
        lambda n, p: counted(
            lambda k: mp.binomial(n, k) * p**k * (1 - p) ** (n - k),
            stats.binom(int(n), float(p)),
        ),
        "1 0.25, 10 0.375, 60 0.875, 2000 0.5, 1000000 0.75, 1099511627776 9.094947017729282e-13",
    ),
    "Geometric": (
        lambda p: lambda u: mp.floor(mp.log(1 - u) / mp.log(1 - p)),
        "0.875, 0.125, 9.5367431640625e-07",
    ),
    "Hypergeometric": (
        hypergeometric,
        "10 3 4, 100 30 20, 100 90 80, 500 100 400, 1000000 300000 100000, 1000000000 3000 500000",
    ),
}


def main() -> None:
    warnings.simplefilter("ignore")
    lines = ["draws | " + " ".join(str(step) for step in STEPS)]
    for name, (law, cases) in LAWS.items():
        for case in cases.split(", "):
            mp.mp.dps = 60 if name in ("Poisson", "Binomial", "Hypergeometric") else 200
            quantile = law(*(mp.mpf(float(word)) for word in case.split()))
            values = (quantile((step + mp.mpf(0.5)) / GRID) for step in STEPS)
            lines.append(f"{name} {case} | " + " ".join(repr(float(x)) for x in values))
    path = Path(__file__).parent.parent / "tests/data/quantiles.txt"
    path.write_text("\n".join(lines) + "\n")


if __name__ == "__main__":
    main()
