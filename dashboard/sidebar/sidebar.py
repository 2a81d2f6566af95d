"""A newcomer sees five controls. The rest are folded away."""

from typing import Any

from .. import widgets
from ..analysis import Analysis
from ..places import FOLDS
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

        def row(names: tuple[str, ...]) -> list[Any]:
            if names == ("glitch",):
                return glitches.controls()
            made = [options.widget(name) for name in names]
            return [widgets.row(*made)] if len(made) > 1 else made

        def fold(title: str) -> Any:
            return widgets.Fold(title, lambda: [w for r in FOLDS[title] for w in row(r)]).panel

        self.panel = widgets.column(
            source.panel,
            options.widget("model"),
            options.widget("domain"),
            options.window,
            widgets.Fold("Priors", priors.controls).panel,
            *map(fold, FOLDS),
            widgets.Fold("Fetch from UTMOST", source.fetch_controls).panel,
        )

    def update(self) -> None:
        for part in self._parts:
            part.update()
