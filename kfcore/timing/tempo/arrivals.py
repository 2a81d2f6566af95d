"""One line of a tim file: tempo2's FORMAT 1, or the Princeton, Parkes or ITOA layout."""

import re
from dataclasses import dataclass, field
from decimal import Decimal
from typing import NamedTuple

from kfcore.timing.reading import is_number, to_float, with_e

# From 1968 to the end of DE421.
FIRST_MJD, LAST_MJD = 39_856, 71_000
# Princeton files may count days from here.
PRINCETON_ORIGIN = 39_126
BARYCENTRE = "barycenter"
FLAG = re.compile(r"-+[A-Za-z_]")


class Limits(NamedTuple):
    """The settings of a tim file's commands. Zero means none."""

    time: float = 0.0
    efac: float = 1.0
    equad: float = 0.0
    sigma: float = 0.0
    eset: float = 0.0
    efloor: float = 0.0
    emin: float = 0.0
    emax: float = 0.0
    fmin: float = 0.0
    fmax: float = 0.0


@dataclass(slots=True)
class Arrival:
    """One TOA. Its error was `given_us` until the commands in `limits` set it.

    `seconds` are added to the site's time, `turns` and `residual_seconds` to the phase before the
    nearest pulse is taken, and `whole_turns` after that.
    A flag that the line repeats holds all its values, with spaces between.
    """

    mjd: Decimal
    frequency_mhz: float
    error_us: float
    site: str
    flags: dict[str, str] = field(default_factory=dict)
    turns: float = 0.0
    seconds: float = 0.0
    pulse_number: int | None = None
    where: str = ""
    residual_seconds: float = 0.0
    whole_turns: int = 0
    given_us: float = 0.0
    limits: Limits = Limits()  # noqa: RUF009 - immutable
    layout: str = "free"


def _arrival(mjd: str, frequency: str, error: str, site: str, layout: str) -> Arrival | None:
    mjd, frequency, error, site = mjd.strip(), frequency.strip(), error.strip(), site.strip()
    if frequency.lower() == "inf":
        frequency = "0"
    if not (site and is_number(mjd) and is_number(frequency) and is_number(error)):
        return None
    numbers = Decimal(with_e(mjd)), to_float(frequency), to_float(error)
    return Arrival(*numbers, site.lower(), layout=layout)


def free_format(line: str) -> Arrival | None:
    words = line.split(" #")[0].split()
    if len(words) < 5 or FLAG.match(words[4]) or (is_number(words[4]) and len(words[4]) > 1):
        return None
    toa = _arrival(words[2], words[1], words[3], words[4], "free")
    if toa:
        toa.flags["name"] = words[0]
        for word, following in zip(words[5:], [*words[6:], ""], strict=False):
            if FLAG.match(word):
                flag, value = word.lstrip("-").lower(), "" if FLAG.match(following) else following
                toa.flags[flag] = f"{toa.flags[flag]} {value}" if flag in toa.flags else value
    return toa


def _princeton(line: str) -> Arrival | None:
    if line[1:2] != " " or "." not in line[24:44] or re.search("[A-Za-z@]", line[44:78]):
        return None
    toa = _arrival(line[24:44], line[15:24], line[44:53].strip() or "0", line[0], "Princeton")
    if toa and toa.mjd < FIRST_MJD:
        toa.mjd += PRINCETON_ORIGIN
    if toa and line[68:78].strip():
        toa.flags["dmo"] = line[68:78].strip()
    return toa


def _parkes(line: str) -> Arrival | None:
    phase = line[55:63].strip() or "0"
    if line[0] != " " or line[41:42] != "." or not is_number(phase):
        return None
    toa = _arrival(line[34:55], line[25:34], line[63:71], line[79:80], "Parkes")
    if toa:
        toa.turns = to_float(phase)
    return toa


def _itoa(line: str) -> Arrival | None:
    if line[14:15] != "." or not line[57:59].isalpha():
        return None
    toa = _arrival(line[9:28], line[34:45], line[28:34], line[57:59], "ITOA")
    if toa and line[45:55].strip():
        toa.flags["dmo"] = line[45:55].strip()
    return toa


def any_format(line: str) -> Arrival | None:
    return _princeton(line) or _parkes(line) or _itoa(line) or free_format(line)
