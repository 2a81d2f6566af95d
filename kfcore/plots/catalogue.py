"""Which figures each kind of value has. The first of each is what `.plot()` draws."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from kfcore.data import Frequencies, Toas, WindowedPulsar
from kfcore.errors import InputError
from kfcore.likelihood.track import Track
from kfcore.plots import evidence, measurements, posteriors, render, spins, verdict
from kfcore.plots.chart import Sheet
from kfcore.results.comparison import Comparison
from kfcore.results.look import Look
from kfcore.results.result import Result

FIGURES: dict[type, Mapping[str, Callable[..., Sheet]]] = {
    Toas: {"residuals": measurements.of_toas},
    Frequencies: {"frequencies": measurements.of_frequencies},
    WindowedPulsar: {"frequencies": measurements.of_windowed},
    Track: {"spins": spins.of_track, "residuals": measurements.of_track},
    Result: {
        "marginals": posteriors.marginals_of,
        "corner": posteriors.corner_of,
        "spins": spins.of_result,
        "residuals": measurements.of_result,
    },
    Comparison: {"evidence": evidence.of_comparison},
    Look: {
        "all": verdict.of_look,
        **{name: partial(verdict.of_look, names=(name,)) for name in verdict.CHARTS},
    },
}


def plot(value: object, kind: str | None, **options: Any) -> Any:
    figures = next(FIGURES[cls] for cls in type(value).__mro__ if cls in FIGURES)
    if kind is not None and kind not in figures:
        raise InputError(f"There is no figure {kind!r} of this; choose from {', '.join(figures)}.")
    return render.figure(figures[kind or next(iter(figures))](value, **options))
