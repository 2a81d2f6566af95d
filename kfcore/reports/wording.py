"""What every table, figure and report says of a result, whatever its markup."""

import math
from dataclasses import replace
from typing import Literal, NamedTuple

from kfcore.results.look import Look
from kfcore.results.marginals import Marginal
from kfcore.results.result import Result
from kfcore.results.text import to_resolution

CONVENTION = (
    "Measurements are medians with 90% credible intervals. Limits hold 95% of the posterior, and "
    "depend on where the prior ends."
)
RIDGE_MARK = "Depends on the priors along a ridge."
NOTHING_FREE = "Every parameter is fixed, so there is no posterior."


class Quote(NamedTuple):
    """The numbers that may be quoted for a quantity, rounded, in units of 10 ** `exponent`.

    A value has (median, distance down, distance up), a range has its two ends, and a limit has
    one number. Where the data say nothing, there are none.
    """

    form: Literal["value", "range", "<", ">", "none"]
    numbers: tuple[str, ...]
    exponent: int = 0


def rounded(values: tuple[float, ...], width: float) -> tuple[tuple[str, ...], int]:
    """Numbers to two digits of `width`, and the power of ten that was taken out of them all."""
    size = math.floor(math.log10(max(*map(abs, values), width) or 1.0))
    exponent = 0 if -3 < size < 6 else size
    scale = 10.0**exponent
    # Rounding the largest sets the decimal places, so that small errors keep no exponent.
    places = len(to_resolution(1.0, min(width / scale, 1e4)).partition(".")[2])
    return tuple(f"{round(x / scale, places) + 0.0:.{places}f}" for x in values), exponent


def quote(marginal: Marginal) -> Quote:
    """A limit as a limit: its median would say more about the prior than about the star."""
    low, median, high = marginal.q05, marginal.median, marginal.q95
    width = min(high - low, 0.5) if marginal.parameter.log else (high - low) / 2
    match marginal.verdict:
        case "measured":
            return Quote("value", *rounded((median, median - low, high - median), width))
        case "upper limit":
            return Quote("<", *rounded((high,), width))
        case "lower limit":
            return Quote(">", *rounded((low,), width))
        case "weakly constrained" | "prior-dependent":
            return Quote("range", *rounded((low, high), width))
    return Quote("none", ())


def one_line(text: str) -> str:
    """Users' text without line breaks or control characters."""
    return "".join(character if character.isprintable() else " " for character in text)


def repeat_commands(result: Result | Look, saved_as: str) -> list[str]:
    """The command that repeats a fit, then one that needs no file but the saved run.

    The second still works when the original files have moved or changed.
    """
    adrift = replace(result, pulsar=replace(result.pulsar, origin=()))
    return list(dict.fromkeys(each.command(saved_as) for each in (result, adrift)))
