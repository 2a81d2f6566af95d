"""The Survey tab: a whole data release, from the folder that `kfcore survey` wrote."""

import io
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import panel as pn

from kfcore.campaigns.defaults import POPULATION_DEFAULT
from kfcore.campaigns.summary import BUNDLED, INCONCLUSIVE, OK, QUIET, summary_csv
from kfcore.errors import InputError
from kfcore.loading import UTMOST_PREFIX, load
from kfcore.plots import survey
from kfcore.results.result import Result
from kfcore.results.saved import Saved, open_saved
from kfcore.timing.reading import TYPOGRAPHY, count

from .. import markup, widgets
from ..analysis import Analysis, Message, explain
from ..plots.population import Pulsars
from ..sidebar.source import named_pulsars
from ..visitors import Visitor, named_surveys
from .survey_words import Survey, conclusion, own_pulsar, read_survey, standing

_MEASURED = tuple(survey.QUANTITIES[name] for name in POPULATION_DEFAULT)
_PARTS = tuple(p for p in survey.QUANTITIES.values() if p not in _MEASURED)
_ALL, _FINDING = "All", "Finding"
_GUIDE = """
    <h3>Marks</h3>
    <small>● measured, with its 68% interval<br>▼ ▲ upper and lower limit, at 95%<br>
    A value that the data leave open is not drawn. The band holds 90% for the population's mean,
    and the dashes are its scatter.</small>
    <h3>Selecting</h3>
    <small>Drag over a plot to select. Click a point or a row to open its pulsar.</small>
"""


def _filters(table: Any) -> dict[str, Any]:
    """The rows that each choice keeps. Those that keep none are not offered."""
    found = survey.findings(table)
    choices = {
        "With spin noise": ~np.isin(found, [QUIET, INCONCLUSIVE, ""]),
        **{kind.capitalize(): found == kind for kind in sorted(set(found) - {"", survey.NOISY})},
        "With a glitch": table["glitches"] != "",
        "With a warning of their own": table["own_warnings"] != "",
        "Not fitted": table["status"] != OK,
    }
    kept = {name: np.asarray(rows) for name, rows in choices.items() if rows.any()}
    return {_ALL: np.ones(len(table), bool), **kept}


def _menu(label: str, help: str) -> Any:
    return pn.widgets.Select(label=label, description=help, **widgets.styled())


class SurveyView:
    def __init__(self, analysis: Analysis) -> None:
        self._analysis = analysis
        self._marked: tuple[object, ...] = ()
        self._search = pn.widgets.TextInput(
            label="Search", description="Any part of a pulsar's name.", **widgets.styled()
        )
        self._filter = _menu("Show", "The pulsars to list and draw.")
        self._colour = _menu("Colour by", "What the colour of each pulsar stands for.")
        self._across = _menu("Plot against", "The x axis of the three scalings.")
        self._trio = widgets.choice(
            "Scalings",
            "What the data measure, or the parts of the two-component star, which they seldom do.",
            {", ".join(p.symbol for p in trio): trio for trio in (_MEASURED, _PARTS)},
        )
        widgets.on_change(self._search, lambda _: self._list(), "value_input")
        for widget in (self._filter, self._trio):
            widgets.on_change(widget, lambda _: self._list())
        for widget in (self._colour, self._across):
            widgets.on_change(widget, lambda _: self._draw())
        self._download = pn.widgets.FileDownload(
            callback=self._selection,
            filename="pulsars.csv",
            **widgets.styled(
                widgets.hint("The selected rows of summary.csv, or all that are shown.")
            ),
        )
        self._doubts = widgets.text()
        self.side = widgets.column(
            self._any_folder() if analysis.visitor.is_host else self._named_folders(),
            widgets.row(self._search, self._filter),
            widgets.row(self._colour, self._across),
            self._trio, self._download, widgets.text(_GUIDE), self._doubts,
        )  # fmt: skip

        self._heading, self._key = widgets.text(margin=(8, 0, 0, 0)), widgets.text()
        self._pulsars = Pulsars(self._count, self._clicked)
        self.main = widgets.column(
            self._heading, self._key, *self._pulsars.rows, sizing_mode="stretch_both"
        )
        self._show(read_survey(BUNDLED))

    def update(self) -> None:
        if self._marked != self._analysed():
            self._draw()

    def _analysed(self) -> tuple[Any, ...]:
        analysis = self._analysis
        look = analysis.looking and analysis.looking.look
        is_sound = look and look.progress == 1 and look.finding != INCONCLUSIVE
        return analysis.problem.data, analysis.current_result, look if is_sound else None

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
        def show(found: Survey) -> None:
            self._analysis.message = None
            self._show(found)

        self._analysis.load("the survey", partial(read_survey, folder), show)

    def _show(self, found: Survey) -> None:
        self._survey, table = found, found.table
        self._heading.object = conclusion(found)
        doubts = "".join(markup.tag("small", text, "note warning") for text in found.doubts)
        self._doubts.object = doubts and f"<h3>Doubts</h3>{doubts}"
        known = {p.label: n for n, p in survey.QUANTITIES.items() if table[f"{p.key}_q05"].count()}
        known |= {label: name for name, label in survey.NUMBERS.items() if table[name].count()}
        across = [*[survey.LAW] * bool(found.population), *survey.ACROSS]
        has_looks = bool((table["finding"] != "").any())
        widgets.put(self._search, value="", value_input="")
        widgets.put(self._filter, options=list(_filters(table)), value=_ALL)
        widgets.put(self._colour, options={_FINDING: _FINDING, **known}, value=_FINDING)
        widgets.put(self._across, options=across, value=across[0])
        widgets.put(self._trio, value=_MEASURED if has_looks else _PARTS)
        self._list(fresh=True)

    def _list(self, *, fresh: bool = False) -> None:
        table = self._survey.table
        text = (self._search.value_input or "").translate(TYPOGRAPHY).strip().upper()
        named = table["name"].str.upper().str.contains(text.removeprefix("PSR "), regex=False)
        self._shown = _filters(table)[self._filter.value] & named.to_numpy(bool)
        self._pulsars.list(table[self._shown], self._trio.value)
        self._draw(fresh=fresh)

    def _draw(self, *, fresh: bool = False) -> None:
        _, table, population, _ = self._survey
        self._marked = data, result, look = self._analysed()
        fits = [*(look.models.values() if look else ()), *filter(None, [result])]
        own = own_pulsar(self._survey, data, [fit.posterior for fit in fits])
        by = self._colour.value
        colours = survey.colours_of(table, None if by == _FINDING else by)
        common = table, self._shown, colours, own
        scalings = (
            survey.scaling(*common, parameter, self._across.value, population)
            for parameter in self._trio.value
        )
        self._pulsars.draw([survey.diagram(*common), *scalings], fresh=fresh)
        self._key.object = markup.tag("p", standing(own, population), "prose") + markup.key(
            colours.key
        )

    def _rows(self) -> Any:
        rows = self._survey.table[self._shown]
        return rows.iloc[self._pulsars.selected] if self._pulsars.selected else rows

    def _count(self) -> None:
        n = len(self._rows())
        self._download.param.update(label=f"Download {count(n, 'pulsar')}", disabled=not n)

    def _selection(self) -> io.BytesIO:
        look = bool((self._survey.table["finding"] != "").any())
        return io.BytesIO(
            summary_csv(self._rows().astype({"n_toas": "Int64"}).to_dict("records"), look=look)
        )

    def _clicked(self, index: int) -> None:
        analysis, folder = self._analysis, self._survey.folder
        row = self._survey.table[self._shown].iloc[index]
        saved = folder / row["file"] if row["file"] else None

        def absent(error: Exception) -> None:
            says = row["verdict"] if row["status"] == OK else row["status"]
            analysis.message = Message(f"{row['name']}: {says} {explain(error)}".strip(), "warning")

        find = partial(_find, row["name"], saved, analysis.visitor, is_utmost=folder == BUNDLED)
        analysis.load(row["name"], find, self._open, absent)

    def _open(self, found: Any) -> None:
        analysis = self._analysis
        if isinstance(found, Saved):
            analysis.show_saved(found)
        else:
            analysis.show(found, domain="toa")
        analysis.tab = "posterior" if isinstance(found, Result) else "verdict"
        # So that a second click on the same pulsar is a change too.
        self._pulsars.select([])


def _find(name: str, saved: Path | None, visitor: Visitor, *, is_utmost: bool) -> Any:
    """The survey's own result or, where it has none, the pulsar's TOAs."""
    if saved and visitor.allowed(saved).is_file():
        return open_saved(saved)
    if files := named_pulsars().get(name):
        return load(*files)
    how = "drop its par and tim files on another tab, or name their folder in KFCORE_DATA"
    if not is_utmost:
        raise InputError(f"Its saved result is not here. To open it, {how}.")
    try:
        return load(UTMOST_PREFIX + name)
    except InputError as error:
        source = "github.com/Molonglo/TimingDataRelease1"
        raise InputError(
            f"{error} To open it, get the release from {source}, and {how}."
        ) from error
