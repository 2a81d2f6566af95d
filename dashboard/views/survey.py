"""The Survey tab: a whole data release, from the folder that `kfcore survey` wrote."""

from functools import partial
from pathlib import Path
from typing import Any

import panel as pn

from kfcore.campaigns.summary import BUNDLED, OK, read_summary
from kfcore.data import Pulsar
from kfcore.loading import UTMOST_PREFIX, load
from kfcore.results.result import Result
from kfcore.results.saved import open_result

from .. import markup, widgets
from ..analysis import Analysis
from ..plots.figure import pane
from ..plots.population import ACROSS, Population
from ..sidebar.source import named_pulsars
from ..visitors import Visitor, named_surveys

# The log₁₀ B over the white model from which a pulsar counts as showing spin noise.
_NOISY = 2.0
_GUIDE = """
    <h3>Marks</h3>
    <small>● measured: the median, and 16% to 84%<br>▽ upper limit, at 95%<br>
    △ lower limit, at 95%<br>A value that the data leave open is not drawn. Pink marks
    a pulsar with a warning, such as a glitch, whose numbers may be wrong.</small>
    <h3>Opening a pulsar</h3>
    <small>Click a point or a row. Click a column's heading to sort by it.</small>
"""


class SurveyView:
    def __init__(self, analysis: Analysis) -> None:
        self._analysis = analysis
        self._folder, self._table = BUNDLED, read_summary(BUNDLED)
        menu = {name: column for column, (_, name) in ACROSS.items()}
        self._across = pn.widgets.Select(
            label="Plot against", description="The x axis.", options=menu, **widgets.styled()
        )
        self._noisy = widgets.choice(
            "Pulsars",
            f"Spin noise means log₁₀ B ≥ {_NOISY:g} for two components over white noise alone.",
            {"With spin noise": True, "All": False},
        )
        for widget in (self._across, self._noisy):
            widgets.on_change(widget, lambda _: self._draw())
        folders = self._any_folder() if analysis.visitor.is_host else self._named_folders()
        self.side = widgets.column(folders, self._across, self._noisy, widgets.text(_GUIDE))

        self._heading = widgets.text(margin=(8, 0, 0, 0))
        self._population = population = Population(self._table, self._across.value)
        population.source.selected.on_change("indices", self._clicked)
        self.main = widgets.column(
            self._heading,
            widgets.abreast(
                *(pane(plot, min_height=260) for plot in population.plots),
                sizing_mode="stretch_both",
            ),
            pane(population.table, min_height=220),
            sizing_mode="stretch_both",
        )
        self._draw()

    def update(self) -> None:
        """Nothing here depends on the pulsar that is loaded."""

    def _any_folder(self) -> Any:
        def read() -> None:
            text = (path.value_input or "").strip()
            self._read(Path(text).expanduser() if text else BUNDLED)

        path = pn.widgets.TextInput(
            label="Survey folder",
            description="The --out folder of kfcore survey, on the machine that serves this page.",
            placeholder="the bundled survey",
            **widgets.styled(),
        )
        path.param.watch(lambda _: read(), "enter_pressed")
        button = widgets.button("Open", "Read this folder.", read, max_width=60, align="end")
        return widgets.row(path, button)

    def _named_folders(self) -> Any:
        folders = {"The bundled survey": BUNDLED, **named_surveys()}
        menu = pn.widgets.Select(
            label="Survey folder",
            description="The surveys that this server shares.",
            options=list(folders),
            **widgets.styled(visible=len(folders) > 1),
        )
        widgets.on_change(menu, lambda name: self._read(folders[name]))
        return menu

    def _read(self, folder: Path) -> None:
        def show(table: Any) -> None:
            self._folder, self._table, self._analysis.message = folder, table, None
            self._draw()

        self._analysis.load("the survey", partial(read_summary, folder), show)

    def _draw(self) -> None:
        table = self._table
        noisy = table["log10_bayes_factor_white"] >= _NOISY
        self._population.show(table[noisy] if self._noisy.value else table, self._across.value)
        facts = [f"{len(table)} pulsars", f"{noisy.sum()} with spin noise"]
        if failed := (table["status"] != OK).sum():
            facts.append(f"{failed} not fitted")
        title = self._folder.resolve().name
        if self._folder == BUNDLED:
            title = "UTMOST pulsars"
            facts.append("our fits to the TOAs of Lower et al. (2020)")
        self._heading.object = markup.tag("h1", title) + markup.tag(
            "span", " · ".join(facts), "muted"
        )

    def _clicked(self, attr: str, old: list[int], new: list[int]) -> None:
        if new:
            data = self._population.source.data
            name, file = data["name"][new[0]], data["file"][new[0]]
            saved = self._folder / file if file and self._folder != BUNDLED else None
            self._analysis.load(
                name, partial(_find, name, saved, self._analysis.visitor), self._open
            )

    def _open(self, found: Result | Pulsar) -> None:
        analysis = self._analysis
        if isinstance(found, Result):
            analysis.show_results([found])
        else:
            analysis.show(found, model="two", domain="toa")
        analysis.tab = "posterior" if isinstance(found, Result) else "track"
        # So that a second click on the same pulsar is a change too.
        self._population.source.selected.indices = []


def _find(name: str, saved: Path | None, visitor: Visitor) -> Result | Pulsar:
    """The survey's own result or, as the bundled one has none, the pulsar's TOAs."""
    if saved:
        return open_result(visitor.allowed(saved))
    return load(*named_pulsars().get(name, (UTMOST_PREFIX + name,)))
