"""Which settings bear on an analysis. The rest are hidden, and never put a result out of date."""

from kfcore.data import Frequencies, WindowedPulsar
from kfcore.likelihood.problem import Problem
from kfcore.settings import TOA_ONLY, Settings

# By domain, the settings that it ignores.
IGNORED = {
    "frequency": TOA_ONLY,
    "toa": ("start", "window_days", "min_toas", "max_residual"),
}


def in_effect(settings: Settings) -> Settings:
    """With the defaults in place of whatever their domain ignores."""
    return settings.but(**{name: getattr(Settings, name) for name in IGNORED[settings.domain]})


def applies(name: str, problem: Problem) -> bool:
    """Whether a change to this setting could change the fit."""
    idle = {
        "window_days": isinstance(problem.pulsar, Frequencies),
        "min_toas": isinstance(problem.pulsar, Frequencies | WindowedPulsar),
        "start": not problem.model.has_paper_start,
        "recoveries": not (problem.sites or problem.settings.recoveries),
        "tie_recovery": not (problem.sites and problem.model.recovery_time),
        # The page fits glitches with `glitch`, and shows this one only for a saved run that has it.
        "glitch_mjd": problem.settings.glitch_mjd is None,
    }
    return not (idle.get(name) or name in IGNORED[problem.settings.domain])
