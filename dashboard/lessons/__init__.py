"""The guided lessons of the Identifiability tab, in the order in which they are taught."""

from . import (
    bayes_factor,
    core,
    error_bars,
    glitch,
    more_data,
    ridge,
    rivals,
    simulator,
    twin,
    two_noises,
    windows,
)

_WITHIN_THE_MODEL = ridge, two_noises, more_data, error_bars, windows, core
_BETWEEN_MODELS = bayes_factor, rivals, twin, glitch
LESSONS = tuple(module.LESSON for module in (*_WITHIN_THE_MODEL, *_BETWEEN_MODELS))
SIMULATOR = simulator.LESSON
