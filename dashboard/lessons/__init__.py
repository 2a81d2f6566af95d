"""The guided lessons of the Identifiability tab, in the order in which they are taught."""

from . import bayes_factor, core, error_bars, more_data, ridge, simulator, two_noises, windows

LESSONS = tuple(
    module.LESSON
    for module in (ridge, two_noises, more_data, error_bars, windows, core, bayes_factor)
)
SIMULATOR = simulator.LESSON
