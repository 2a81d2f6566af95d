"""Whether a par and a tim file are of the same pulsar."""

import re
from collections import Counter
from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path

from kfcore.data import Notice
from kfcore.timing.reading import count
from kfcore.timing.tempo.arrivals import Arrival

_NAME = r"([JB]?)([0-2]\d)([0-5]\d)([+-])(\d\d)(\d\d)?(?!\d)"
# Without its letter, a name within other text may be a date.
_WITHIN_TEXT = re.compile(rf"(?:(?<![A-Za-z0-9])|(?<=PSR))(?=[JB]){_NAME}")


def check_names(
    names: Sequence[str], tim: Path, arrivals: Sequence[Arrival], notices: list[Notice]
) -> None:
    """Warn if the tim file's name, or its TOAs' names or flags, are another pulsar's."""
    own = [match for name in names if (match := re.match(_NAME, name))]
    if not own:
        return

    def stranger(text: str) -> str | None:
        found = list(_WITHIN_TEXT.finditer(text))
        if found and not any(_alike(a[0], b[0]) for a in found for b in own):
            return found[0][0]
        return None

    labels = (" ".join(t.flags.get(f, "") for f in ("name", "psr", "src")) for t in arrivals)
    strangers = Counter(filter(None, map(stranger, labels)))
    if strangers:
        name, n = strangers.most_common(1)[0]
        sign = f"{tim.name} names {name} on {count(n, 'TOA')} of {len(arrivals)}"
    elif other := stranger(tim.name):
        sign = f"the tim file is named after {other}"
    else:
        return
    text = f"The par file is for {names[0][:40]}, but {sign}: they may be different pulsars."
    notices.append(Notice(text, "warning"))


@lru_cache(maxsize=256)
def _alike(first: str, second: str) -> bool:
    """Whether two names may be of one place. Precession parts a B name from its J name."""
    (epoch, minutes, degrees), (other, its_minutes, its_degrees) = _place(first), _place(second)
    apart = abs((minutes - its_minutes + 720) % 1440 - 720)
    if epoch == other != "":
        rough = min(len(first), len(second)) < 10
        return apart <= 1 and abs(degrees - its_degrees) < (1.01 if rough else 0.2)
    return apart <= (5 if abs(degrees) < 70 else 20) and abs(degrees - its_degrees) < 1.4


def _place(name: str) -> tuple[str, int, float]:
    epoch, hours, minutes, sign, degrees, arcminutes = re.findall(_NAME, name)[0]
    north = int(degrees) + int(arcminutes or 0) / 60
    return epoch, 60 * int(hours) + int(minutes), north if sign == "+" else -north
