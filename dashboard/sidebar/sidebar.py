"""A newcomer sees five controls. The rest are folded away."""

from typing import Any

from .. import widgets
from ..analysis import Analysis
from .options import Options
from .priors import Priors
from .source import Source


class Sidebar:
    def __init__(self, analysis: Analysis) -> None:
        self._parts = source, options, priors = (
            Source(analysis),
            Options(analysis),
            Priors(analysis),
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
            fold(
                "Filter start and further terms",
                *zip(("start", "fit_f2", "jitter", "dm_noise", "backends", "glitch_mjd")),
            ),
            fold("Sampler", ("nlive", "walks"), ("dlogz", "seed")),
            widgets.Fold("Fetch from UTMOST", source.fetch_controls).panel,
        )

    def update(self) -> None:
        for part in self._parts:
            part.update()
