"""A newcomer sees five controls. The rest are folded away."""

from typing import Any

from .. import widgets
from ..analysis import Analysis
from .glitches import GlitchChoices
from .options import Options
from .priors import Priors
from .source import Source


class Sidebar:
    def __init__(self, analysis: Analysis) -> None:
        self._parts = source, options, priors, glitches = (
            Source(analysis),
            Options(analysis),
            Priors(analysis),
            GlitchChoices(analysis),
        )

        def fold(title: str, *rows: tuple[str, ...]) -> Any:
            return widgets.Fold(
                title, lambda: [widgets.row(*map(options.widget, names)) for names in rows]
            ).panel

        self.panel = widgets.column(
            source.panel,
            options.widget("model"),
            options.widget("domain"),
            options.window,
            widgets.Fold("Priors", priors.controls).panel,
            fold(
                "Windows and cuts",
                ("window_days", "min_toas"),
                ("start_mjd", "end_mjd"),
                ("max_residual",),
            ),
            widgets.Fold(
                "Filter start and further terms",
                lambda: [
                    options.widget("start"),
                    *glitches.controls(),
                    *map(options.widget, ("recoveries", "tie_recovery", "glitch_mjd")),
                    *map(options.widget, ("fit_f2", "jitter", "dm_noise", "backends")),
                ],
            ).panel,
            fold("Sampler", ("nlive", "walks"), ("dlogz", "seed")),
            widgets.Fold("Fetch from UTMOST", source.fetch_controls).panel,
        )

    def update(self) -> None:
        for part in self._parts:
            part.update()
