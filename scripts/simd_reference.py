"""Writes tests/data/kernels.txt: high-precision values of the functions in src/simd.

Run `python scripts/simd_reference.py [COUNT]`. It needs mpmath. A larger COUNT makes the tests search harder.
"""

import math
import random
import sys
from collections.abc import Callable, Iterator
from pathlib import Path

import mpmath as mp
from simd_tables import quantile

HEADER = "# Written by scripts/simd_reference.py. Function, arguments, nearest f64, and what remains in ulp.\n"
FUNCTIONS: dict[str, Callable[..., mp.mpf]] = {
    "exp": mp.exp,
    "ln": mp.log,
    "sin": mp.sin,
    "cos": mp.cos,
    "pow": mp.power,
    "normal_cdf": mp.ncdf,
    "ln_normal_cdf": lambda x: mp.log(mp.ncdf(x)) if x < 0 else mp.log1p(-mp.ncdf(-x)),
    "normal_quantile": quantile,
}


def cases(rng: random.Random) -> Iterator[tuple[str, list[float]]]:
    """One case from each region in which a function can go wrong."""
    uniform = rng.uniform
    for x in (uniform(-1, 1), uniform(-745, 709.7), uniform(-745, -708), (rng.randint(-99, 99) + 0.5) * math.log(2)):
        yield "exp", [x]
    for x in (uniform(0.5, 2), 2 ** uniform(-1074, 1023), 2 ** uniform(-1074, -1022), 1 + uniform(-1, 1) ** 9 / 4):
        yield "ln", [x]
    for x in (uniform(-7, 7), uniform(-2e6, 2e6), 10 ** uniform(-9, 300), float(rng.randint(1, 10**6) * mp.pi / 2)):
        yield "sin", [x]
        yield "cos", [x]
    for x in (uniform(0.7, 1.42), 2 ** uniform(-1074, 1023), 1 + uniform(-1e-9, 1e-9)):
        yield "pow", [x, uniform(-744, 709) / math.log(x)]
    yield "pow", [uniform(0, 100), uniform(-5, 5)]
    for x in (uniform(-1, 1), uniform(-8, 8), uniform(-38.4, -8)):
        yield "normal_cdf", [x]
        yield "ln_normal_cdf", [-x]
    yield "normal_cdf", [uniform(-3, 0)]
    yield "ln_normal_cdf", [-(10 ** uniform(0, 6))]
    for p in (uniform(0, 1), 0.5 + uniform(-1, 1) ** 9 / 16, 2 ** uniform(-70, -1), 2 ** uniform(-1074, -63)):
        yield "normal_quantile", [p]


def line(name: str, arguments: list[float]) -> str:
    value = FUNCTIONS[name](*map(mp.mpf, arguments))
    nearest = float(value)
    rest = float((value - nearest) / math.ulp(nearest))
    return f"{name} {' '.join(map(repr, arguments))} {nearest!r} {rest:.2f}\n"


def main() -> None:
    count = int(sys.argv[1]) if len(sys.argv) > 1 else 30
    rng = random.Random(1)
    chosen = [("ln_normal_cdf", [-1000.0]), ("normal_quantile", [5e-324]), ("normal_quantile", [1 - 2**-53])]
    chosen += [case for _ in range(count) for case in cases(rng)]
    path = Path(__file__).resolve().parent.parent / "tests" / "data" / "kernels.txt"
    path.write_text(HEADER + "".join(line(*case) for case in sorted(chosen)), encoding="utf-8")


if __name__ == "__main__":
    main()
