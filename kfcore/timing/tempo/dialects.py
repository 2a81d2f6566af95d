"""Which program a par and a tim file were written for. The same line can mean three things."""

import re
from dataclasses import dataclass, field

from kfcore.data import Notice
from kfcore.errors import InputError
from kfcore.timing.options import DIALECTS
from kfcore.timing.reading import listed
from kfcore.timing.tempo.par import Par

# What a par file's lines show of its program, most telling first. The last only hints.
_SIGNS = (
    ("tempo2", True, r"#\s*FORMAT:\s*TEMPO2\b"),
    ("tempo", True, r"#\s*FORMAT:\s*TEMPO\b"),
    ("pint", True, r"#\s*(FORMAT:\s*PINT|PINT_VERSION)"),
    ("tempo2", True, r"(EPHVER|TEMPO1|UNITS\s+(TCB|SI)|BINARY\s+T2|TIMEEPH\s+IF99)\b"),
    ("pint", True, r"(PHOFF|CHI2|FDJUMPLOG|WXFREQ_\d+|BINARY2)\b"),
    ("tempo", True, r"(NPRNT|NDDM|SOLARN0|JUMP_\d+)\b|F1\s+\S+D[+-]\d+"),
    ("tempo2", False, r"TN\w+|WAVE_OM|SIFUNC|DMMODEL|PHASE|(SAT|F)JUMP|JUMP\s+(MJD|FREQ|TEL|NAME)"),
)


@dataclass
class Dialect:
    """`firm` says that the user or the par file named the program, so that it is no guess."""

    name: str = ""
    reason: str = ""
    firm: bool = False
    decided: list[str] = field(default_factory=list)

    def settle(self, *, fixed_columns: bool) -> None:
        """Go by the tim file's layout, if nothing else has told."""
        if not self.name:
            self.name = "tempo" if fixed_columns else "tempo2"
            self.reason = f"the tim file has {self.name}'s layout"

    def decides(self, what: str) -> str:
        """The name, for a choice that depends on it."""
        if what not in self.decided:
            self.decided.append(what)
        return self.name

    def notices(self) -> list[Notice]:
        if not self.decided:
            return []
        change = " --dialect overrides that." * ("--dialect" not in self.reason)
        text = f"Read as {DIALECTS[self.name]} would, since {self.reason}.{change}"
        return [Notice(f"{text} It decides {listed(self.decided, most=12)}.")]

    def remark(self, text: str) -> Notice:
        """A notice of a choice that would be badly wrong in another dialect."""
        if self.firm:
            return Notice(text)
        return Notice(f"{text} The dialect is a guess: give --dialect to settle it.", "warning")


def find_dialect(par: Par, chosen: str | None) -> Dialect:
    if chosen is not None:
        if chosen.lower() not in DIALECTS:
            raise InputError(f"--dialect must be {' or '.join(DIALECTS)}, not '{chosen[:40]}'.")
        return Dialect(chosen.lower(), "--dialect says so", firm=True)
    for name, firm, pattern in _SIGNS:
        if sign := re.search(rf"^[ \t]*({pattern})", par.text, re.MULTILINE | re.IGNORECASE):
            return Dialect(name, f"the par file has '{' '.join(sign[1].split())[:40]}'", firm)
    return Dialect()
