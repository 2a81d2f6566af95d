"""What to tell the user of a search for glitches."""

import math

from kfcore.data import Frequencies, Notice, Toas
from kfcore.likelihood.glitches.search import NEEDED
from kfcore.likelihood.glitches.site import Site
from kfcore.settings import AUTO, Settings
from kfcore.timing.reading import listed


def listed_dates(dates: list[float]) -> str:
    return listed([f"{mjd:.1f}" for mjd in sorted(dates)])


def findings(
    data: Toas | Frequencies, sites: tuple[Site, ...], jumps: list[float], settings: Settings
) -> list[Notice]:
    found = []
    if not sites:
        searched = AUTO in settings.glitch
        text = "No glitch passes odds of 100 to 1." if searched else "There is no glitch to refit."
        found.append(Notice(text))
    if refitted := [site.rough.mjd for site in sites if site.in_par]:
        found.append(Notice(f"The par file's glitches are refitted: MJD {listed_dates(refitted)}."))
    if weak := [s.rough.mjd for s in sites if s.log10_bayes_factor * math.log(10) < NEEDED]:
        text = f"No glitch near MJD {listed_dates(weak)} passes 100 to 1, but each is fitted."
        found.append(Notice(text))
    for site in sites:
        start, end = site.window
        if site.phase_free:
            text = (
                f"The turns between MJD {start:.1f} and {end:.1f} cannot be counted, so the phase "
                "is left free across that glitch, and its epoch may lie anywhere between."
            )
            found.append(Notice(text))
        if site.aliases:
            sizes = listed([f"{f0 * math.tau / data.reference.omega:.4g}" for f0 in site.aliases])
            text = (
                f"The size of the glitch at MJD {site.rough.mjd:.1f} is ambiguous. These TOAs are "
                f"taken near transit, and also allow Δν/ν = {sizes}: whole turns in a sidereal day."
            )
            found.append(Notice(text, "warning"))
    if jumps:
        text = f"The phase jumps before MJD {listed_dates(jumps)}, with no change in spin. "
        if sites:
            found.append(Notice(text + "A step in phase is fitted there."))
        else:
            found.append(Notice(text + "That is no glitch: give the par file a JUMP.", "warning"))
    return found
