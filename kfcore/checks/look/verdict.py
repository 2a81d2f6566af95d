"""A finding in two or three sentences: what is there, what is known of it, and what would help."""

import math
from collections.abc import Callable

from kfcore.checks.look.adequacy import Obstacle
from kfcore.checks.look.evidence import BEATS
from kfcore.checks.look.finding import cycles, lead, time_scale
from kfcore.checks.look.terms import F2, GLITCH
from kfcore.data import DAY, YEAR
from kfcore.models import One, Periodic, PowerLaw, Two, White
from kfcore.models.one import QC
from kfcore.models.powerlaw import INDEX
from kfcore.results.comparison import odds
from kfcore.results.look import Look
from kfcore.results.marginals import Marginal
from kfcore.results.text import in_a_list, power_of_ten

_RANDOM_WALK_INDEX = 4.0
_TREND = 6.5
_HINT = 0.5
# No torque that is known gives a braking index beyond this.
_LARGEST_BRAKING = 20
_NEAR_A_YEAR = 0.03


def _rounded(value: float, digits: int = 2) -> str:
    if value and not 1e-2 <= abs(value) < 1e5:
        mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
        text = f"{mantissa} × {power_of_ten(int(exponent))}"
    else:
        text = f"{float(f'{value:.{digits}g}'):,g}"
    return text.replace("-", "−")


def _extent(marginal: Marginal, show: Callable[[float], str], unit: str = "") -> str:
    """A limit as a limit, and anything else as its 90% interval."""
    low, high, unit = show(marginal.q05), show(marginal.q95), f" {unit}" * bool(unit)
    limits = {"upper limit": f"below {high}{unit}", "lower limit": f"above {low}{unit}"}
    between = f"between {low} and {high}{unit}" if low != high else f"{low}{unit}"
    return limits.get(marginal.verdict, between)


def _days(marginal: Marginal) -> str:
    digits = 2 + (marginal.q95 - marginal.q05 < 0.1) + (marginal.q95 - marginal.q05 < 0.01)
    return _extent(marginal, lambda x: _rounded(10**x / DAY, digits), "days")


def _of(extent: str) -> str:
    return f"of {extent}" if extent[0].isdigit() else extent


def _lead(look: Look, model: str) -> float:
    return lead({name: each.log10_evidence for name, each in look.models.items()}, model)


def _marginal(look: Look, model: str, name: str) -> Marginal | None:
    """None for a parameter that the user has fixed."""
    return look.models[model].posterior.marginals.get(name)


def _allowing(look: Look) -> str:
    """The terms that were taken in, as the end of a sentence."""
    names = [c.title for c in look.choices if c.taken and c.name != GLITCH]
    if dates := [f"{glitch.mjd:.0f}" for glitch in look.glitches]:
        names.insert(0, f"{'glitches' if dates[1:] else 'a glitch'} near MJD {in_a_list(dates)}")
    return f", after allowing for {in_a_list(names)}" if names else ""


def _suspect_f2(look: Look) -> str:
    index = next((each for each in look.timing if each.name == "braking_index"), None)
    if F2 not in look.terms or not index or abs(index.value) - 2 * index.error < _LARGEST_BRAKING:
        return ""
    return (
        f"The F2 implies a braking index of {_rounded(index.value)}, too large for steady braking, "
        "so it may be noise slower than the span, which longer timing would show"
    )


def _quiet(look: Look) -> list[str]:
    first = f"These {len(look.data)} {look.data.noun} show no spin noise{_allowing(look)}"
    if (behind := -_lead(look, White.name)) >= _HINT:
        first = first.replace("no spin", "no clear spin")
        first += f": the odds for it are {odds(behind)}, short of the 10 to 1 that would count"
    second = "So they say nothing of the star's interior"
    if torque := _marginal(look, One.name, QC.name):
        second = (
            f"A random walk in spin is only bounded, with {QC.symbol} below "
            f"{_rounded(10**torque.q95, 1)} {QC.unit}, and nothing can be said of the interior"
        )
    return [
        first,
        second,
        _suspect_f2(look) or "A longer span would do most to reveal weaker noise",
    ]


def _random_walk(look: Look) -> list[str]:
    first = f"The spin wanders, and a random walk is enough to describe it{_allowing(look)}"
    known = []
    if torque := _marginal(look, One.name, QC.name):
        known.append(
            f"Its strength {QC.symbol} is {_extent(torque, lambda x: _rounded(10**x), QC.unit)}"
        )
    if index := _marginal(look, PowerLaw.name, INDEX.name):
        free = _extent(index, "{:.1f}".format)
        lean = look.factor(PowerLaw.name, One.name)[0]
        if index.q05 <= _RANDOM_WALK_INDEX <= index.q95 or lean < _HINT:
            known.append(f"a power law with an index {free} fits as well (a random walk has 4)")
        else:
            known.append(f"the data lean by {odds(lean)} to a spectral index {free}, against 4")
    second = ", but ".join(known)
    second = f"{second[0].upper()}{second[1:]}, and no" if known else "No"
    return [
        first,
        f"{second} time-scale is measured",
        _suspect_f2(look)
        or f"A longer span or more precise {look.data.noun} would test the spectrum's shape",
    ]


def _periodic(look: Look) -> list[str]:
    weighed = look.models[Periodic.name]
    period = time_scale(weighed)
    first = (
        f"The spin-down swings with a period {_of(_days(period))}, "
        f"seen over {cycles(weighed, look.data.span_days):.0f} cycles and favoured over every "
        f"other model by {odds(_lead(look, Periodic.name))}{_allowing(look)}"
    )
    if period.q05 - _NEAR_A_YEAR / 2 < math.log10(YEAR) < period.q95 + _NEAR_A_YEAR / 2:
        return [
            first,
            "That may be one year, which points to a wrong sky position and not to the star",
            "Fit the position and the proper motion, and look again",
        ]
    return [
        first,
        "Timing alone cannot tell a changing torque from precession or an unseen companion",
        "A pulse shape that changed in step would point to the star itself",
    ]


def _time_scale(look: Look) -> list[str]:
    return [
        f"The spin noise has a time-scale {_of(_days(time_scale(look.models[Two.name])))}, and two "
        f"components beat every other model by {odds(_lead(look, Two.name))}{_allowing(look)}",
        "That is no detection of a superfluid, since a rigid star whose torque has a memory can "
        "leave the same noise",
        "A glitch that recovered on this time-scale would be evidence for coupling",
    ]


def _steepness(look: Look) -> str:
    index = _marginal(look, PowerLaw.name, INDEX.name)
    if index is None or index.q05 <= _RANDOM_WALK_INDEX <= index.q95:
        return "red noise that is not a plain random walk"
    side = "steeper" if index.q05 > _RANDOM_WALK_INDEX else "flatter"
    extent = _extent(index, "{:.1f}".format)
    return f"red noise {side} than a random walk (spectral index {extent}, against 4)"


def _red_noise(look: Look) -> list[str]:
    first, top = f"The spin shows {_steepness(look)}{_allowing(look)}", look.ranking[0]
    level = [rank.title for rank in look.ranking if rank.log10_factor > -BEATS]
    tau, margin = time_scale(look.models[Two.name]), odds(_lead(look, top.model))
    last = "A longer span could show a knee in the spectrum, if there is one"
    if tau.verdict == "upper limit":
        last = f"Closer and more precise {look.data.noun} could show a knee, if there is one"
    if level[1:]:
        second = f"The data do not choose between {in_a_list(level)}, so no time-scale is shown"
        if Two.title in level:
            second += " and no superfluid is needed"
    elif top.model == Two.name:
        known = f"only bounded, {_days(tau)}" if "limit" in tau.verdict else "not bounded"
        second = (
            f"Two components fit best, by {margin}, but their time-scale is {known}, and a rigid "
            "star whose torque has a memory can leave the same noise"
        )
    elif top.model == Periodic.name:
        count = cycles(look.models[top.model], look.data.span_days)
        second = (
            f"A swinging spin-down fits best, by {margin}, but the span holds only {count:.1f} "
            "cycles, too few to call it periodic"
        )
        last = "A span of three cycles or more would show whether it repeats"
    else:
        second = (
            f"A power law beats every other model by {margin}, so there is no sign of a time-scale"
        )
    index = _marginal(look, PowerLaw.name, INDEX.name)
    if index and index.q05 > _TREND and top.model == PowerLaw.name:
        last = (
            "So steep a spectrum is close to a smooth trend, as from F2 or a glitch's recovery, "
            "and a longer span would tell them apart"
        )
    return [first, second, last]


def _joined(sentences: list[str]) -> str:
    return " ".join(f"{sentence}." for sentence in sentences)


def verdict(look: Look) -> str:
    """For a look that has its finding."""
    writers = {
        "no spin noise": _quiet,
        "random walk": _random_walk,
        "periodic": _periodic,
        "time-scale": _time_scale,
        "red noise": _red_noise,
    }
    return _joined(writers[str(look.finding)](look))


def no_verdict(obstacle: Obstacle) -> str:
    return _joined([f"No finding is possible, because {obstacle.reason}", obstacle.remedy])
