"""What the heading of a column says: its role, and its unit."""

import re
import unicodedata
from dataclasses import dataclass
from decimal import Decimal

PREFIXES = {"": 0, "m": -3, "u": -6, "n": -9, "p": -12}


@dataclass(frozen=True)
class Unit:
    """A multiple of Hz, rad/s or s."""

    base: str
    scale: Decimal = Decimal(1)

    def __str__(self) -> str:
        prefixes = {Decimal(10) ** power: prefix for prefix, power in PREFIXES.items()}
        return prefixes.get(self.scale, f"{self.scale:g} ") + self.base


HZ, RADIANS, SECONDS = Unit("Hz"), Unit("rad/s"), Unit("s")
# For errors alone: whatever the last digit of the spin stands for.
LAST_DIGIT = Unit("last-digit")
# Keyed by the word that `split_words` makes of each.
UNITS = {
    prefix + word: Unit(unit.base, Decimal(10) ** power)
    for word, unit in {"hz": HZ, "rad": RADIANS, "s": SECONDS}.items()
    for prefix, power in PREFIXES.items()
}
SPELLINGS = {
    r"milli-?": "m",
    r"micro-?|μ ?(?=hz|s\b|rad)|μ|(?<![a-z])mu(?=hz|s)": "u",
    r"nano-?": "n",
    r"hertz": "hz",
    r"sec(ond)?s?(?![a-z])": "s",
    r"cycles?[ _./]*(per[ _])?s(\^?\{?-1)?(?![a-z])": "hz",
    r"rad(ian)?s?[ _./*·]*(per[ _])?s(\^?\{?-1)?(?![a-z])|radians?": "rad",
    r"(?<![a-z])(1/s|s\^?\{?-1)": "hz",
    r"(?<![\d.])1[-_ ]?(?=sigma|σ)|σ|±|\+/?-": " sigma ",
    r"ν": " nu ",
    r"ω": " omega ",
    r"δ": " delta ",
    r"^(e_)?per\b(?! [a-z])": r"\1period",
    r"(?<![a-z])(p|f|nu) ?(?=spin|rot|pulse)": r"\1 ",
    r"^[de]_?(?=(f|f0|p|p0|nu|freq|omega)(?![a-z]))": "sigma ",
    r"(?<=[a-z0])(?=err(or)?(?![a-z]))|(?<=^err)(?!or)|(?<=^sig)(?!ma)|(?<=^sigma)": " ",
}
TIME = {"mjd", "jd", "bjd", "epoch", "toa", "time", "t"}
TIME |= {"date", "datetime", "timestamp", "day", "days", "year", "years", "yr", "bmjd", "tjd"}
SPIN = {
    **dict.fromkeys(("frequency", "frequencies", "freq", "f", "f0", "nu", "nu0"), HZ),
    **dict.fromkeys(("period", "periods", "p", "p0"), SECONDS),
    **dict.fromkeys(("omega", "angular"), RADIANS),
}
ERROR = {"error", "errors", "err", "sigma", "sig", "uncertainty", "uncertainties", "unc", "uncert"}
ERROR |= {"std", "stdev", "stddev", "sd", "e", "delta"}
FILLER = {"in", "of", "on", "the", "spin", "rotation", "rotational", "pulse", "crust", "c", "d"}
FILLER |= {"rot", "decimal", "barycentric"}
FILLER |= {"utc", "tdb", "modified", "julian", "standard", "deviation", "velocity", "value"}
SIDES = {
    **dict.fromkeys(("lo", "low", "lower", "minus", "neg", "negative", "down"), "lower"),
    **dict.fromkeys(("hi", "high", "up", "upper", "plus", "pos", "positive"), "upper"),
}
# A power of ten in front of a unit: 10^-9 Hz, 1e-9 Hz or, as the CDS has it, 10-9Hz.
FACTOR = re.compile(
    r"(?<![\w.])(?:1 ?[x×] ?|[x×] ?)?(?:10(?:\^|\*\*)?|1(?:\.0)?e)\{?(-\d\d?)\}? ?"
    r"(?=[mμun]?(?:hz|s|rad))",
    re.IGNORECASE,
)
OFFSET = re.compile(r"\b[bh]?(m?jd)\w* ?[-−] ?(\d{5,7}(?:\.\d+)?)", re.IGNORECASE)
JD_OF_MJD_ZERO = Decimal("2400000.5")
# Words that mark some other quantity, however much the rest of the heading looks like ours.
OTHER = re.compile(
    r"\b(\w*dot|[fp][12]|deriv\w*|spindown"
    r"|(?<!err )(?<!error )(?<!sigma )down|res|resid\w*|dm|flux|megahz|ghz|rel|relative|frac\w*"
    r"|var|variance|weights?|[23] ?sigma|95|first|last|start|end|finish|toas)\b"
)


@dataclass(frozen=True)
class Heading:
    """A column's heading. `role` is time, spin, error or other, or empty if it names none.

    `implied` is the base unit that goes with its name. `unknown` holds the words not understood,
    and `odd_unit` says that some of them stand where a unit or a factor would. `declared` is the
    unit as the file's own description spells it, and `per_second` says that it is written s⁻¹,
    which may be Hz or rad/s. An error may be the "lower" or "upper" `side` of a pair, and may have
    been written within the column `owner`. Times may count from the MJD `zero`.
    """

    text: str
    words: tuple[str, ...] = ()
    role: str = ""
    unit: Unit | None = None
    implied: Unit | None = None
    unknown: tuple[str, ...] = ()
    odd_unit: bool = False
    declared: str = ""
    per_second: bool = False
    side: str = ""
    owner: int | None = None
    zero: Decimal | None = None

    @property
    def label(self) -> str:
        return f"{self.text} ({self.declared})" if self.declared else self.text

    @property
    def stem(self) -> set[str]:
        """The words that say what an error is the error of."""
        return set(self.words).difference(SIDES, ERROR, UNITS)


def split_words(text: str) -> list[str]:
    """The words of a text in lower case, with one spelling for each unit."""
    text = unicodedata.normalize("NFKC", text).replace("−", "-").replace("MHz", "megahz")
    # A dot over a letter makes it a derivative.
    dotted = re.sub("\u0307|(?<=[νfFPΩ])\u0308", "dot ", unicodedata.normalize("NFD", text))
    text = unicodedata.normalize("NFC", dotted)
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])|(?<=[a-z]{3})(?=[mun]Hz)", " ", text).casefold()
    for pattern, spelling in SPELLINGS.items():
        text = re.sub(pattern, spelling, text)
    return re.findall(r"[^\W_]+|%", text)


def find_zero(text: str) -> Decimal | None:
    """The MJD from which times count, if they are described as, say, JD − 2450000."""
    if offset := OFFSET.search(text):
        return Decimal(offset[2]) - (JD_OF_MJD_ZERO if offset[1].lower() == "jd" else 0)
    return Decimal(40_000) if re.search(r"\bTJD\b", text) else None


def _side(text: str, words: list[str]) -> str:
    bare = re.sub(r"\+/?-|\s*[(\[].*", "", re.sub(r"\(([+-])\)", r"\1", text)).strip()
    signs = [sign for sign in "+-" if bare.startswith(sign) or bare.endswith(sign)]
    sides = [SIDES[word] for word in words if word in SIDES]
    sides += [{"+": "upper", "-": "lower"}[sign] for sign in signs]
    return sides[0] if sides else "upper" if text.startswith("E_") else ""


def read_heading(text: str) -> Heading:
    """Make what sense can be made of a heading such as `F0_err (nHz)`."""
    plain = unicodedata.normalize("NFKC", text).replace("−", "-")
    factor = FACTOR.search(plain)
    in_digits = re.search(r"(?i)(in )?(units of )?(the )?last[ _-]digits?", plain)
    plain = OFFSET.sub(
        r"\1", FACTOR.sub("", plain.replace(in_digits[0], "") if in_digits else plain)
    )
    words = split_words(plain)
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
    unknown = present.difference(TIME, SPIN, ERROR, FILLER, UNITS, SIDES if role == "error" else ())
    bracketed = split_words(" ".join(re.findall(r"[(\[/].*", plain)))
    odd_unit = len(units) > 1 or any(
        word in bracketed or re.search(r"^\d|%|hz$|^(pp[mb]|rpm|deg)", word) for word in unknown
    )
    unit = units.pop() if units and not odd_unit else None
    if unit and factor:
        unit = Unit(unit.base, unit.scale.scaleb(int(factor[1])))
    return Heading(
        text=text,
        words=tuple(words),
        role=role,
        unit=LAST_DIGIT if in_digits and role == "error" else unit,
        implied=RADIANS if RADIANS in implied else implied.pop() if len(implied) == 1 else None,
        unknown=tuple(sorted(unknown)),
        odd_unit=odd_unit or bool(factor and not unit),
        per_second=bool(unit and unit.base == "Hz" and not re.search("(?i)hz|hertz|cycle", plain)),
        side=_side(plain, words) if role == "error" else "",
        zero=find_zero(text),
    )
