"""What the likelihood kernels share: moving parameter sets into lanes, and the log determinant."""

import math

from kfcore.data import Array
from kfcore.statespace.compiler import inlined
from kfcore.statespace.lanes import WIDTH, Number, split_exponent, store
from kfcore.statespace.model import N_PARAMETERS

LOG_2PI = math.log(2 * math.pi)
_LOG_2 = math.log(2)

# A filter returns a determinant as (mantissa, exponent), a χ², and two numbers about the spin-down.
Totals = tuple[Number, Number, Number, Number, Number]


@inlined
def multiply(mantissa: Number, exponent: Number, factor: Number) -> tuple[Number, Number]:
    """Extend a product that would overflow, so that one logarithm serves a whole series."""
    mantissa, more = split_exponent(mantissa * factor)
    return mantissa, exponent + more


@inlined
def log_density(mantissa: float, exponent: float, chi2: float) -> float:
    """A Gaussian log density, without its 2π."""
    return -0.5 * (math.log(mantissa) + exponent * _LOG_2 + chi2)


@inlined
def gather(thetas: Array, first: int, block: Array) -> None:
    """Copy WIDTH parameter sets into the columns of `block`, repeating the last to fill it."""
    for lane in range(WIDTH):
        row = min(first + lane, len(thetas) - 1)
        for k in range(N_PARAMETERS):
            block[k, lane] = thetas[row, k]


@inlined
def scatter(totals: Totals, constant: float, first: int, block: Array, out: Array) -> None:
    """Write (ln L, and the two spin-down numbers) for each lane to the rows of `out`."""
    for k in range(len(totals)):
        store(block, k, totals[k])
    for lane in range(min(WIDTH, len(out) - first)):
        out[first + lane, 0] = constant + log_density(
            block[0, lane], block[1, lane], block[2, lane]
        )
        out[first + lane, 1] = block[3, lane]
        out[first + lane, 2] = block[4, lane]
