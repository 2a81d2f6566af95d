"""From a pulsar and its settings to the glitches that every model will fit, and the data for it."""

import re
import threading
from collections.abc import Callable
from dataclasses import dataclass, replace
from weakref import WeakKeyDictionary

import numpy as np

from kfcore.data import BothSpins, Frequencies, Glitch, Notice, Pulsar, Toas
from kfcore.errors import InputError, StoppedError
from kfcore.likelihood.glitches.notices import findings, listed_dates
from kfcore.likelihood.glitches.record import Record
from kfcore.likelihood.glitches.search import NEAR_DAYS, Lead, Search
from kfcore.likelihood.glitches.site import Site, signal
from kfcore.likelihood.glitches.turns import turned
from kfcore.settings import AUTO, Settings
from kfcore.timing.reconnection import recount
from kfcore.timing.selection import cut, measurements, select

_FEWEST_POINTS = 8
# A date that is given names the par file's glitch, if that is so near.
_SAME_DAYS = 30.0
_MOST_KEPT = 8
_LOST = re.compile(r"Phase connection is lost|does not phase-connect")


@dataclass(frozen=True, eq=False)
class Plan:
    """`data` are the points that the settings select, with the glitches in their residuals."""

    data: Toas | Frequencies
    sites: tuple[Site, ...] = ()
    outliers: tuple[float, ...] = ()
    jumps: tuple[float, ...] = ()
    recovers: bool = False
    notices: tuple[Notice, ...] = ()

    def selected(self, settings: Settings) -> Toas | Frequencies:
        """In the settings' domain. No window spans a glitch, and no cut is made because of one."""
        rough = [site.rough for site in self.sites]
        level = replace(self.data, residual=self.data.residual - signal(rough, self.data))
        rest = settings.uncut().but(max_residual=settings.max_residual)
        breaks = [*(glitch.mjd for glitch in rough), *self.jumps] if rough else []
        data = select(level, rest, breaks=breaks)
        return replace(data, residual=data.residual + signal(rough, data)).noting(*self.notices)


_PLANS: WeakKeyDictionary[Pulsar, dict[tuple[object, ...], Plan]] = WeakKeyDictionary()
_LOCK = threading.Lock()


def _key(pulsar: Pulsar, settings: Settings) -> tuple[object, ...]:
    table = None if isinstance(pulsar, Toas | Frequencies) else settings.window_days
    wanted = tuple(each for each in settings.glitch if each == AUTO or not isinstance(each, str))
    return wanted, settings.start_mjd, settings.end_mjd, settings.exclude_mjd, table


def is_planned(pulsar: Pulsar, settings: Settings) -> bool:
    """Whether a `Problem` can be made at once, with no search."""
    return not settings.fits_glitches or _key(pulsar, settings) in _PLANS.get(pulsar, {})


def plan_glitches(
    pulsar: Pulsar,
    settings: Settings,
    *,
    on_progress: Callable[[float], object] = lambda _: None,
    should_stop: Callable[[], bool] = lambda: False,
) -> Plan:
    """The last few plans for a pulsar are kept, since they depend on no model or prior."""

    def check() -> None:
        if should_stop():
            raise StoppedError

    key = _key(pulsar, settings)
    if (plan := _PLANS.get(pulsar, {}).get(key)) is None:
        with np.errstate(all="ignore"):
            plan = _plan(
                cut(measurements(pulsar, settings), settings), settings, check, on_progress
            )
        with _LOCK:
            kept = list(_PLANS.get(pulsar, {}).items())[-_MOST_KEPT:]
            _PLANS[pulsar] = dict([*kept, (key, plan)])
    return plan


def _with_glitches_restored(toas: Toas) -> tuple[Toas, list[Glitch]]:
    """Put back the par file's glitches that lie among the TOAs, and drop their design columns."""
    inside = [glitch for glitch in toas.glitches if toas.mjd[0] < glitch.mjd < toas.mjd[-1]]
    if not inside:
        return toas, []
    design, names = toas.design, toas.design_names
    if design is not None:
        # The columns of an earlier glitch already vary before the first of these.
        early = np.ptp(design[toas.mjd < inside[0].mjd], axis=0) > 1e-9 * np.ptp(design, axis=0)
        kept = [k for k, name in enumerate(names) if early[k] or not name.startswith("GL")]
        design, names = design[:, kept] if kept else None, tuple(names[k] for k in kept)
    return replace(
        toas, residual=toas.residual + signal(inside, toas), design=design, design_names=names,
        glitches=tuple(glitch for glitch in toas.glitches if glitch not in inside),
        notices=tuple(n for n in toas.notices if not n.text.startswith("Subtracted the par")),
    ), inside  # fmt: skip


def _leads(
    record: Record, dates: list[float], in_par: list[Glitch], breaks: tuple[int, ...]
) -> list[Lead]:
    def gap_of(mjd: float) -> int:
        return int(np.searchsorted(record.mjd, mjd).clip(1, len(record) - 1))

    leads = [Lead(gap_of(g.mjd), g.mjd, True, True, is_placed=False) for g in in_par]
    unnamed = {k: glitch.mjd for k, glitch in enumerate(in_par)}
    for date in dates:
        if not record.first[0] < date < record.last[-1]:
            raise InputError(
                f"A glitch at MJD {date:g} needs {record.data.noun} on each side, and "
                f"{record.data.name} runs from MJD {record.first[0]:.0f} to {record.last[-1]:.0f}."
            )
        nearest = min(unnamed, key=lambda k: abs(unnamed[k] - date), default=None)
        if nearest is not None and abs(unnamed[nearest] - date) < _SAME_DAYS:
            del unnamed[nearest]
        else:
            leads.append(Lead(gap_of(date), date, is_placed=False))
    for gap in breaks:
        start, end = record.last[gap - 1], record.first[gap]
        distances = {
            k: max(start - lead.date, lead.date - end)
            for k, lead in enumerate(leads)
            if lead.date is not None and not lead.is_placed
        }
        k = min(distances, key=lambda k: distances[k], default=None)
        if k is not None and distances[k] < NEAR_DAYS:
            leads[k] = leads[k]._replace(gap=gap, is_uncounted=True, is_placed=True)
        else:
            leads.append(Lead(gap, is_uncounted=True))
    return leads


def _plan(
    given: Toas | Frequencies,
    settings: Settings,
    check: Callable[[], None],
    on_progress: Callable[[float], object],
) -> Plan:
    if isinstance(given, BothSpins):
        raise InputError("Glitches are fitted to the crust alone, and these data have both spins.")
    on_progress(0.0)
    dates = [each for each in settings.glitch if not isinstance(each, str)]
    data, in_par, count = given, list[Glitch](), None
    if isinstance(given, Toas):
        data, in_par = _with_glitches_restored(given)
    if len(np.unique(data.observation if isinstance(data, Toas) else data.mjd)) < _FEWEST_POINTS:
        text = f"Glitches need {_FEWEST_POINTS} observations at least, and {data.name} has fewer."
        if dates:
            raise InputError(text)
        return Plan(given, notices=(Notice(text, "warning"),))
    record = Record(data, check)
    if isinstance(given, Toas) and not given.phase_connected and (count := recount(given, check)):
        record = turned(record, count.turns)
    elif isinstance(given, Toas) and not given.phase_connected and not (dates or in_par):
        text = "No count of the turns holds, with or without glitches, so none were looked for."
        return Plan(given, notices=(Notice(text, "warning"),))

    leads = _leads(record, dates, in_par, count.breaks if count else ())
    search = Search(record, leads, is_open=AUTO in settings.glitch, on_progress=on_progress)
    sites = search.run()
    on_progress(1.0)
    data, mjd = search.record.data if sites else given, record.mjd
    jumps = [float(record.first[gap]) for gap in search.events.jumps] + (
        [] if sites else search.slips
    )
    notices = findings(data, sites, jumps, settings)
    if len({lead.gap for lead in leads}) < len(leads):
        notices.append(Notice("Glitches with no observation between them are fitted as one."))
    if sites and search.slips:
        where = listed_dates(search.slips)
        notices.append(
            Notice(f"Whole turns were miscounted before MJD {where}, and are put right.")
        )
    for date, change in search.realiased if count is None else ():
        text = (
            f"The glitch before MJD {date:.1f} is refitted with {change:+d} turns in each sidereal "
            "day: the count that came with the TOAs fits worse, and is probably an alias."
        )
        notices.append(Notice(text, "warning"))
    if sites and count and isinstance(data, Toas):
        rest = tuple(notice for notice in data.notices if not _LOST.search(notice.text))
        data = replace(data, phase_connected=not count.doubtful, notices=rest)
        notices.insert(0, Notice("Phase connection was lost, and the turns are counted afresh."))
        if count.doubtful:
            where = listed_dates([mjd[gap] for gap in count.doubtful])
            notices.append(
                Notice(f"The count is in doubt in the gap before MJD {where}.", "warning")
            )
    if sites and jumps and isinstance(data, Toas):
        data = _with_jumps(data, sorted(jumps))
    outliers = tuple(float(mjd[point]) for point in sorted(search.events.outliers))
    return Plan(data, sites, outliers, tuple(sorted(jumps)), search.recovers, tuple(notices))


def _with_jumps(toas: Toas, dates: list[float]) -> Toas:
    """With a free step in phase before each date, as part of the timing model."""
    given = [] if toas.design is None else [toas.design]
    design = np.column_stack([*given, toas.mjd[:, None] >= dates])
    names = (*toas.design_names, *(f"the jump before MJD {mjd:.1f}" for mjd in dates))
    return replace(toas, design=design, design_names=names)
