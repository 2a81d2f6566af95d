"""How far the Bayes factor for two components moves when one choice is made otherwise."""

import math
from collections.abc import Iterator

from kfcore.checks.look.adequacy import too_few
from kfcore.checks.look.evidence import Balance
from kfcore.data import Frequencies, WindowedPulsar
from kfcore.errors import InputError
from kfcore.models import One, PowerLaw, Two
from kfcore.priors import Prior
from kfcore.results.look import Look, Variation
from kfcore.settings import TOA_ONLY, Settings
from kfcore.timing.selection import select

_RIVALS = (One, PowerLaw)
_WINDOWS = (5.0, 10.0, 20.0, 30.0)


def _windows(look: Look) -> Iterator[tuple[str, Settings]]:
    """Local frequencies at each window length that leaves enough of them."""
    pulsar, settings = look.pulsar, look.settings
    if isinstance(pulsar, Frequencies):
        return
    if settings.domain == "toa":
        if settings.glitch_mjd is not None:
            return
        # The priors on the errors of TOAs are in other units.
        own = {p.name for model in (Two, *_RIVALS) for p in model.parameters}
        priors = {name: prior for name, prior in settings.priors.items() if name in own}
        plain = {name: getattr(Settings, name) for name in TOA_ONLY}
        settings = settings.but(domain="frequency", priors=priors, **plain)
    for days in pulsar.window_days if isinstance(pulsar, WindowedPulsar) else _WINDOWS:
        varied = settings.but(window_days=days)
        if varied != look.settings and _has_enough(look, varied):
            yield f"{days:g}-day windows", varied


def _has_enough(look: Look, settings: Settings) -> bool:
    try:
        return too_few(select(look.pulsar, settings)) is None
    except InputError:
        # Too few TOAs for any window, which is no fault in a choice that the user did not make.
        return False


def _stretched(look: Look, decades: float) -> Settings:
    """Each log-uniform prior of the star, with so many decades more at each end."""
    priors = dict(look.settings.priors)
    for model in (Two, *_RIVALS):
        for parameter in model.parameters:
            if (prior := look.models[model.name].posterior.priors[parameter.name]).is_log:
                factor = 10**decades
                priors[parameter.name] = Prior.log_uniform(prior.low / factor, prior.high * factor)
    return look.settings.but(priors=priors)


def _changes(look: Look, given: Settings) -> Iterator[tuple[str, str, Settings]]:
    settings = look.settings
    yield "as chosen", "As chosen", settings
    yield (
        "F2",
        "Without F2" if settings.fit_f2 else "With F2",
        settings.but(fit_f2=not settings.fit_f2),
    )
    if look.set_aside:
        yield "outliers", "With the outliers", settings.but(exclude_mjd=given.exclude_mjd)
    for decades in (1, 2):
        label = f"Priors ± {decades} dex wider"
        yield "priors", label, _stretched(look, decades)
    for label, varied in _windows(look):
        yield "window", label, varied


def variations(balance: Balance, look: Look, given: Settings) -> Iterator[Variation]:
    """`given` are the user's own settings, before the look set any point aside."""
    for group, label, settings in _changes(look, given):
        two, *rivals = (balance.sure(settings, model.name) for model in (Two, *_RIVALS))
        pairs = [(two.evidence - r.evidence, math.hypot(two.error, r.error)) for r in rivals]
        yield Variation(group, label, *pairs[0], *pairs[1])
