"""Units as astropy knows them."""

import re
from dataclasses import replace
from decimal import Decimal
from typing import Any

from kfcore.timing.tables.headings import Heading, Unit, read_heading
from kfcore.timing.tempo.isolation import isolated_pint


def with_rarer_unit(heading: Heading) -> Heading:
    """Make out a unit such as kHz or min, in brackets at the end of a spin's or error's heading."""
    bracket = re.search(r"[(\[]([^()[\]]{1,30})[)\]]$", heading.text)
    if heading.unit or heading.declared or heading.role not in ("spin", "error") or not bracket:
        return heading
    # To astropy, the mark of a first footnote is a year.
    if bracket[1] == "a" or read_heading(heading.text[: bracket.start()]).odd_unit:
        return heading
    with isolated_pint():
        known = with_unit(heading, bracket[1].replace("10^", "10**"))
    return replace(known, declared="", unknown=()) if known.unit else heading


def with_unit(heading: Heading, declared: Any) -> Heading:
    """The file's own unit overrides any in the column's name."""
    from astropy import units as u

    if not (written := str(declared or "").strip(" -")):
        return heading
    if written.upper() in ("MJD", "JD", "DAY", "DAYS"):
        written = "d"
    unit = declared if isinstance(declared, u.UnitBase) else u.Unit(written, parse_strict="silent")
    for spelling in ("generic", "fits", "cds"):
        if isinstance(unit, u.UnrecognizedUnit):
            unit = u.Unit(written, format=spelling, parse_strict="silent")
    if isinstance(unit, u.UnrecognizedUnit):
        # In capitals, there is no telling mega from milli.
        spelt = read_heading(f"({written.replace('MHZ', 'MHz')})")
        return replace(heading, unit=spelt.unit, odd_unit=not spelt.unit, declared=written)
    heading = replace(heading, declared=written, odd_unit=False, per_second=False)
    for base, target in (("Hz", u.Hz), ("s", u.s), ("rad/s", u.rad / u.s), ("Hz", u.cycle / u.s)):
        # astropy counts a cycle as 2π radians, and radians would then be counted twice.
        if unit.is_equivalent(target) and (u.cycle in unit.bases) == (u.cycle in target.bases):
            scale = Decimal(f"{unit.to(target):.15g}")
            is_radio = base == "Hz" and scale >= 10**6
            return replace(
                heading,
                unit=Unit(base, scale),
                role="other" if is_radio else heading.role,
                per_second=target is u.Hz and "hz" not in written.lower(),
            )
    return replace(heading, role="other", unit=None, odd_unit=True)
