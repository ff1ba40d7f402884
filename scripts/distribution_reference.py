"""Writes tests/data/distributions.txt: tails and log densities from mpmath, at points that SciPy picks.

Each line is `name parameters... | x lower-tail upper-tail log-density`.
"""

import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import mpmath as mp
from scipy import stats

mp.mp.dps = 400
TAILS = [1e-250, 1e-30, 1e-7, 0.003, 0.3]
Real = Any


def beyond(
    ln_density: Callable[[Real], Real], x: Real, mean: Real, deviation: Real
) -> Real:
    """The lower tail of a nearly normal law, by quadrature away from the mean."""
    with mp.workdps(45):
        step = deviation / (1 + abs(x - mean) / deviation) * (-1 if x < mean else 1)
        top = ln_density(x)
        cuts = [0, 2, 6, 15, 60]
        area = mp.quad(
            lambda t: mp.exp(ln_density(x + step * t) - top),
            cuts,
            method="gauss-legendre",
        )
        tail = abs(step) * area * mp.exp(top)
    return tail if x < mean else 1 - tail


def gamma(a: Real, x: Real) -> tuple[Real, Real]:
    constant = mp.loggamma(a)

    def ln_density(t: Real) -> Real:
        return (a - 1) * mp.log(t) - t - constant

    lower = (
        beyond(ln_density, x, a, mp.sqrt(a))
        if a > 1e5
        else mp.gammainc(a, 0, x, regularized=True)
    )
    return lower, mp.exp(ln_density(x))


def beta(a: Real, b: Real, x: Real) -> tuple[Real, Real]:
    constant = mp.loggamma(a) + mp.loggamma(b) - mp.loggamma(a + b)

    def ln_density(t: Real) -> Real:
        return (a - 1) * mp.log(t) + (b - 1) * mp.log(1 - t) - constant

    density = mp.exp(ln_density(x))
    if min(a, b) > 1e5:
        return beyond(
            ln_density, x, a / (a + b), mp.sqrt(a * b / (a + b) ** 3)
        ), density
    front = density * x * (1 - x)
    if x < 0.5:
        return front / a * mp.hyp2f1(a + b, 1, a + 1, x, maxterms=10**6), density
    return 1 - front / b * mp.hyp2f1(a + b, 1, b + 1, 1 - x, maxterms=10**6), density


def continuous(name: str, p: list[Real], x: Real) -> tuple[Real, Real]:
    a, b, c = [*p, 1, 1][:3]
    z = (x - a) / b
    changed: tuple[Real, Real]
    match name:
        case "Normal":
            return mp.ncdf(z), mp.npdf(z) / b
        case "LogNormal":
            return mp.ncdf(mp.log(x), a, b), mp.npdf(mp.log(x), a, b) / x
        case "Cauchy":
            return 0.5 + mp.atan(z) / mp.pi, 1 / (mp.pi * b * (1 + z * z))
        case "Laplace":
            return (mp.exp(z) / 2 if z < 0 else 1 - mp.exp(-z) / 2), mp.exp(-abs(z)) / (
                2 * b
            )
        case "Gumbel":
            return mp.exp(-mp.exp(-z)), mp.exp(-z - mp.exp(-z)) / b
        case "Uniform":
            return (x - a) / (b - a), 1 / (b - a)
        case "Triangular":
            height = 2 / (b - a) * ((x - a) / (c - a) if x < c else (b - x) / (b - c))
            return (height * (x - a) / 2 if x < c else 1 - height * (b - x) / 2), height
        case "Pareto":
            return 1 - (a / x) ** b, b / x * (a / x) ** b
        case "Weibull":
            return 1 - mp.exp(-((x / b) ** a)), a / x * (x / b) ** a * mp.exp(
                -((x / b) ** a)
            )
        case "Beta":
            return beta(a, b, x)
        case "Exp":
            changed, slope = gamma(1, a * x), a
        case "Gamma" | "Erlang":
            changed, slope = gamma(a, b * x), b
        case "ChiSquared":
            changed, slope = gamma(a / 2, x / 2), 0.5
        case "Chi":
            changed, slope = gamma(a / 2, x * x / 2), x
        case "InverseGamma":
            changed, slope = gamma(a, b / x), -b / x**2
        case "Levy":
            changed, slope = gamma(0.5, 1 / (2 * z)), -1 / (2 * z * z * b)
        case "FisherSnedecor":
            changed, slope = (
                beta(a / 2, b / 2, a * x / (a * x + b)),
                a * b / (a * x + b) ** 2,
            )
        case _:
            both, density = beta(c / 2, mp.mpf(0.5), c / (c + z * z))
            return (both / 2 if z < 0 else 1 - both / 2), density * c * abs(z) / (
                c + z * z
            ) ** 2 / b
    return (changed[0] if slope > 0 else 1 - changed[0]), changed[1] * abs(slope)


def discrete(name: str, p: list[Real], k: Real) -> tuple[Real, Real]:
    a, b, c = [*p, 1, 1][:3]
    match name:
        case "Poisson":
            lower, mass = gamma(k + 1, a)
            return 1 - lower, mass
        case "Binomial" | "Bernoulli":
            return (1 - beta(k + 1, b - k, a)[0] if k < b else 1), mp.binomial(
                b, k
            ) * a**k * (1 - a) ** (b - k)
        case "NegativeBinomial":
            lower, density = beta(a, k + 1, b)
            return lower, density * b / (a + k)
        case "Geometric":
            return 1 - (1 - a) ** k, a * (1 - a) ** (k - 1)
        case _:
            ways = [
                mp.binomial(b, j) * mp.binomial(a - b, c - j) for j in range(int(k) + 1)
            ]
            return mp.fsum(ways) / mp.binomial(a, c), ways[-1] / mp.binomial(a, c)


def cases() -> Iterator[tuple[str, list[float], Any]]:
    yield "Normal", [1, 2], stats.norm(1, 2)
    yield "LogNormal", [1, 2], stats.lognorm(2, scale=2.7)
    yield "Cauchy", [1, 2], stats.cauchy(1, 2)
    yield "Laplace", [1, 2], stats.laplace(1, 2)
    yield "Gumbel", [1, 2], stats.gumbel_r(1, 2)
    yield "Uniform", [0, 3], stats.uniform(0, 3)
    yield "Triangular", [0, 4, 1], stats.triang(0.25, 0, 4)
    yield "Pareto", [2, 1.5], stats.pareto(1.5, scale=2)
    yield "Weibull", [0.7, 3], stats.weibull_min(0.7, scale=3)
    yield "Exp", [3], stats.expon(scale=1 / 3)
    yield "Erlang", [4, 2], stats.gamma(4, scale=0.5)
    yield "ChiSquared", [3], stats.chi2(3)
    yield "InverseGamma", [2.5, 3], stats.invgamma(2.5, scale=3)
    yield "Levy", [0, 2], stats.levy(0, 2)
    for freedom in [1, 5]:
        yield "Chi", [freedom], stats.chi(freedom)
    for shape, rate in [
        (0.001, 1),
        (0.1, 1),
        (2.5, 1e-100),
        (150, 2),
        (1200, 1),
        (1e9, 1),
    ]:
        yield "Gamma", [shape, rate], stats.gamma(shape, scale=1 / rate)
    for a, b in [(0.5, 0.5), (0.02, 3), (200, 2), (2, 1e7), (1100, 3000), (1e8, 3e8)]:
        yield "Beta", [a, b], stats.beta(a, b)
    for a, b in [(1, 1), (7, 40)]:
        yield "FisherSnedecor", [a, b], stats.f(a, b)
    for nu in [0.1, 3, 1e9]:
        yield "StudentsT", [1, 2, nu], stats.t(nu, 1, 2)
    for mean in [0.01, 5, 300, 1e9]:
        yield "Poisson", [mean], stats.poisson(mean)
    for chance, trials in [
        (0.3, 20),
        (1 - 1e-8, 100),
        (1e-8, 10**9),
        (0.4, 5000),
        (0.25, 4 * 10**9),
    ]:
        yield "Binomial", [chance, trials], stats.binom(trials, chance)
    for r, chance in [(0.3, 0.01), (40, 0.6)]:
        yield "NegativeBinomial", [r, chance], stats.nbinom(r, chance)
    for chance in [0.3, 1e-7]:
        yield "Geometric", [chance], stats.geom(chance)
    yield "Bernoulli", [0.2], stats.bernoulli(0.2)
    yield "Hypergeometric", [900, 300, 700], stats.hypergeom(900, 300, 700)


def points(law: Any) -> list[float]:
    """Points in both tails. They need not be exact quantiles."""
    low, high = law.support()
    if hasattr(law.dist, "pmf"):
        near = {
            round(law.mean() + z * (law.std() + 0.5))
            for z in [-30, -6, -2, -0.5, 0, 1, 3, 7, 30]
        }
        return sorted(float(min(max(k, low), high)) for k in near)
    found = {
        float(f"{x:.15g}") for tail in TAILS for x in (law.ppf(tail), law.isf(tail))
    }
    return sorted(x for x in found if low < x < high and 1e-290 < abs(x) < 1e290)


def main() -> None:
    warnings.simplefilter("ignore")
    lines = []
    for name, parameters, law in cases():
        exact = discrete if hasattr(law.dist, "pmf") else continuous
        for x in dict.fromkeys(points(law)):
            lower, density = exact(name, [mp.mpf(p) for p in parameters], mp.mpf(x))
            upper = 1 - lower if 1 - lower > mp.mpf(10) ** -350 else 0
            numbers = (x, float(lower), float(upper), float(mp.log(density)))
            lines.append(" ".join(map(str, [name, *parameters, "|", *numbers])) + "\n")
    (Path(__file__).parent.parent / "tests/data/distributions.txt").write_text(
        "".join(lines)
    )


if __name__ == "__main__":
    main()
