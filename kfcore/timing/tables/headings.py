"""What the heading of a column says: its role, and its unit."""

import re
import unicodedata
from dataclasses import dataclass
from decimal import Decimal

PREFIXES = {"": 0, "m": -3, "u": -6, "n": -9, "p": -12}


@dataclass(frozen=True)
class Unit:
    """A power of ten times Hz, rad/s or s."""

    base: str
    prefix: str = ""

    def __str__(self) -> str:
        return self.prefix + self.base

    @property
    def scale(self) -> Decimal:
        return Decimal(10) ** PREFIXES[self.prefix]


HZ, RADIANS, SECONDS = Unit("Hz"), Unit("rad/s"), Unit("s")
# Keyed by the word that `split_words` makes of each.
UNITS = {
    prefix + word: Unit(unit.base, prefix)
    for word, unit in {"hz": HZ, "rad": RADIANS, "s": SECONDS}.items()
    for prefix in PREFIXES
}
SPELLINGS = {
    r"milli-?": "m",
    r"micro-?|μ|\\mu ?": "u",
    r"nano-?": "n",
    r"hertz": "hz",
    r"sec(ond)?s?(?![a-z])": "s",
    r"rad(ian)?s?[ _./*·]*(per[ _])?s(\^?\{?-1)?(?![a-z])|radians?": "rad",
    r"(?<![a-z])(1/s|s\^?\{?-1)": "hz",
    r"(?<![\d.])1[-_ ]?(?=sigma|σ)|σ|±|\+/?-": " sigma ",
    r"ν": " nu ",
    r"ω": " omega ",
    r"δ": " delta ",
    r"^[de]_?(?=(f|f0|p|p0|nu|freq|omega)(?![a-z]))": "sigma ",
    r"(?<=[a-z0])(?=err(or)?(?![a-z]))|(?<=^err)(?!or)|(?<=^sig)(?!ma)|(?<=^sigma)": " ",
}
TIME = {"mjd", "jd", "bjd", "epoch", "toa", "time", "t"}
TIME |= {"date", "datetime", "timestamp", "day", "days"}
SPIN = {
    **dict.fromkeys(("frequency", "frequencies", "freq", "f", "f0", "nu", "nu0"), HZ),
    **dict.fromkeys(("period", "periods", "p", "p0"), SECONDS),
    **dict.fromkeys(("omega", "angular"), RADIANS),
}
ERROR = {"error", "errors", "err", "sigma", "sig", "uncertainty", "uncertainties", "unc", "uncert"}
ERROR |= {"std", "stdev", "stddev", "sd", "e", "delta"}
FILLER = {"in", "of", "on", "the", "spin", "rotation", "rotational", "pulse", "crust", "c", "d"}
FILLER |= {"utc", "tdb", "modified", "julian", "standard", "deviation", "velocity", "value"}
# Words that mark some other quantity, however much the rest of the heading looks like ours.
OTHER = re.compile(
    r"\b(\w*dot|[fp][12]|deriv\w*|(spin)?down|res|resid\w*|dm|flux|megahz|ghz|rel|relative|frac\w*"
    r"|var|variance|weights?|[23] ?sigma|95|first|last|start|end|finish|toas)\b"
)


@dataclass(frozen=True)
class Heading:
    """A column's heading. `role` is time, spin, error or other, or empty if it names none.

    `implied` is the base unit that goes with its name. `unknown` holds the words not understood,
    and `odd_unit` says that some of them stand where a unit or a factor would.
    """

    text: str
    words: tuple[str, ...]
    role: str
    unit: Unit | None
    implied: Unit | None
    unknown: tuple[str, ...]
    odd_unit: bool


def split_words(text: str) -> list[str]:
    """The words of a text in lower case, with one spelling for each unit."""
    text = unicodedata.normalize("NFKC", text).replace("−", "-").replace("MHz", "megahz")
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])|(?<=[a-z]{3})(?=[mun]Hz)", " ", text).casefold()
    for pattern, spelling in SPELLINGS.items():
        text = re.sub(pattern, spelling, text)
    return re.findall(r"[^\W_]+|%", text)


def read_heading(text: str) -> Heading:
    """Make what sense can be made of a heading such as `F0_err (nHz)`."""
    words = split_words(text)
    present = set(words)
    units = {UNITS[word] for word in present & UNITS.keys()}
    implied = {SPIN[word] for word in present & SPIN.keys()}
    if OTHER.search(" ".join(words)) or (present & ERROR and present & TIME):
        role = "other"
    elif present & ERROR:
        role = "error"
    elif implied or present & {"spin", "rotation"}:
        role = "spin"
    else:
        role = "time" if present & TIME else ""
    unknown = present.difference(TIME, SPIN, ERROR, FILLER, UNITS)
    bracketed = split_words(" ".join(re.findall(r"[(\[/].*", text)))
    odd_unit = len(units) > 1 or any(
        word in bracketed or re.search(r"^\d|%|hz$|^(pp[mb]|rpm|deg)", word) for word in unknown
    )
    return Heading(
        text=text,
        words=tuple(words),
        role=role,
        unit=units.pop() if units and not odd_unit else None,
        implied=RADIANS if RADIANS in implied else implied.pop() if len(implied) == 1 else None,
        unknown=tuple(sorted(unknown)),
        odd_unit=odd_unit,
    )
