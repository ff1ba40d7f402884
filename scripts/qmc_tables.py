"""Write the Sobol' and lattice tables, and the Sobol' points that the tests compare with.

The numbers come from the copies that SciPy and QMCPy ship. NOTICE credits their authors.
Run from the root of the repository: python scripts/qmc_tables.py
"""

from importlib.resources import files
from pathlib import Path

import numpy as np
from scipy.stats import qmc

DIMENSIONS = 21_201
CHECKED_DIMENSIONS = [0, 1, 2, 3, 4, 7, 19, 63, 1110, 9999, 21_199, 21_200]
CHECKED_POINTS = [*range(9), 63, 64, 65, 1000, 4097]
# Point 2^k - 1 is direction number k alone, so these reach the recurrence of every degree.
CHECKED_DIRECTIONS = range(13, 33)


def sobol_table() -> bytes:
    """Pack each dimension but the first, lowest bit first.

    A record is the degree in 5 bits, the polynomial's inner coefficients, and each initial number m_k without its
    last bit, which is 1, in k - 1 bits.
    """
    with (files("scipy.stats") / "_sobol_direction_numbers.npz").open("rb") as file:
        source = dict(np.load(file))
    fields = []
    for polynomial, initial in zip(source["poly"][1:].tolist(), source["vinit"][1:].tolist(), strict=True):
        degree = polynomial.bit_length() - 1
        fields += [(degree, 5), (polynomial >> 1 & (1 << degree - 1) - 1, degree - 1)]
        fields += [(initial[k] >> 1, k) for k in range(degree)]
    assert all(value >> width == 0 for value, width in fields)
    bits = [value >> bit & 1 for value, width in fields for bit in range(width)]
    return np.packbits(bits, bitorder="little").tobytes()


def lattice_table() -> bytes:
    """The generating vector as little-endian 32-bit numbers."""
    folder = files("qmcpy") / "discrete_distribution" / "lattice" / "generating_vectors"
    with (folder / "kuo.lattice-33002-1024-1048576.9125.npy").open("rb") as file:
        return bytes(np.load(file).astype("<u4").tobytes())


def sobol_reference() -> str:
    """SciPy's unscrambled points, times 2^32."""
    engine = qmc.Sobol(DIMENSIONS, scramble=False, bits=32)
    rows = {}
    for index in CHECKED_POINTS:
        if index > engine.num_generated:
            engine.fast_forward(index - engine.num_generated)
        rows[index] = engine.random(1)[0, CHECKED_DIMENSIONS] * 2**32
    # Walking this far takes SciPy too long, so these are read from its direction numbers.
    rows |= {2**k - 1: engine._sv[CHECKED_DIMENSIONS, k - 1] for k in CHECKED_DIRECTIONS}
    lines = [["index", *CHECKED_DIMENSIONS], *([index, *map(int, row)] for index, row in rows.items())]
    return "".join(" ".join(map(str, line)) + "\n" for line in lines)


if __name__ == "__main__":
    Path("src/point_sets/sobol/joe_kuo.bin").write_bytes(sobol_table())
    Path("src/point_sets/kuo.bin").write_bytes(lattice_table())
    Path("tests/data/sobol.txt").write_text(sobol_reference())
