"""The Verdict tab: what the data show, and then the evidence for saying so."""

from typing import Any

from kfcore.data import warnings_in
from kfcore.plots import measurements
from kfcore.plots.chart import Chart
from kfcore.plots.verdict import CHARTS, UNTRUSTED
from kfcore.results.look import Look
from kfcore.results.text import in_a_list
from kfcore.timing.reading import count

from .. import markup, widgets
from ..analysis import Analysis, Message, explain
from ..looks import Looking
from ..places import with_directions
from ..plots.embed import Figure
from .choices import Choices

_CARD = {
    "background": "var(--wash)",
    "border-radius": "8px",
    "padding": "6px 16px 10px",
    "position": "relative",
}
# Each chart's name on the page, and the part of a look that it draws.
_SLOTS = {
    "spectrum": ("The spectrum", "spectrum"),
    "ranking": ("The ranking of the models", "models"),
    "nudot": ("The spin-down through time", "nudot"),
    "sensitivity": ("The test of the odds", "sensitivity"),
}
_LEAST_HEIGHT = 225
_MOST_WARNINGS = 2


def _filling(n_rows: int) -> dict[str, Any]:
    """Without a least height of its own, a box that has grown would never shrink again."""
    return {"sizing_mode": "stretch_both", "min_height": n_rows * _LEAST_HEIGHT}


class _Slot:
    """A chart, or until there is one, words that keep its place."""

    def __init__(self, *, zooms: bool) -> None:
        self._figure = Figure(min_height=_LEAST_HEIGHT, zooms=zooms)
        self._words = widgets.text(sizing_mode="stretch_both", css_classes=["awaited"], margin=0)
        self.panel = widgets.column(
            self._figure.panel, self._words, styles={"flex": "1 1 0"}, **_filling(1)
        )
        self.part: object = ()

    def show(self, chart: Chart | None, words: str = "") -> None:
        self._figure.show(chart)
        widgets.put(self._words, object=markup.tag("span", words), visible=chart is None)


def _conclusion(looking: Looking) -> tuple[str, str]:
    """The headline, and what stands beneath it."""
    look, future = looking.look, looking.future
    basis = f"from {len(look.data):,} {look.data.noun}" if look else ""
    error = future.exception() if future and future.done() and not looking.stopped else None
    if isinstance(error, Exception):
        below = markup.note(explain(error), "error", lead="The look failed.")
    elif looking.stopped:
        below = markup.note("What is shown is unfinished, and is not saved.", lead="Stopped.")
    elif looking.not_saved:
        below = markup.note(looking.not_saved, "warning", lead="Download this look to keep it.")
    else:
        below = ""
    if not (look and look.finding):
        headline = "Looking…" if looking.running else "No verdict"
        words = (
            "The look sets outliers aside, decides which terms the data need, and weighs five "
            "explanations of the noise. It changes nothing in the other tabs."
        )
        return markup.figure(headline, basis), below or markup.tag("p", words, "prose muted")
    words = markup.tag("p", with_directions(look.verdict), "prose")
    warnings = warnings_in(look.notices)
    if look.finding == "inconclusive" and look.models:
        warnings = [UNTRUSTED, *warnings]
    doubts = [markup.note(text, "warning") for text in warnings]
    if len(doubts) > _MOST_WARNINGS:
        rest = doubts[_MOST_WARNINGS - 1 :]
        summary = markup.tag("summary", f"{len(rest)} more warnings")
        doubts[_MOST_WARNINGS - 1 :] = [f"<details>{summary}{''.join(rest)}</details>"]
    return markup.figure(look.finding.capitalize(), basis), words + "".join(doubts) + below


class VerdictView:
    def __init__(self, analysis: Analysis) -> None:
        self._analysis = analysis
        self._drawn: tuple[object, ...] = ()
        self._headline, self._words = widgets.text(align="center"), widgets.text()
        self._progress = widgets.text(align="center", max_width=230)
        self._stop = widgets.button("Stop", "End the look.", self._stopped, max_width=70)
        self._again = widgets.button(
            "Look again", "Take a new look, with the sidebar's cuts and priors.",
            analysis.look_again, max_width=100,
        )  # fmt: skip
        self._use = widgets.button(
            "Use these settings",
            "Give the other tabs this look's model, terms and outliers, and go to Track.",
            self._hand_on, color="primary", max_width=150,
        )  # fmt: skip
        actions = widgets.row(
            self._progress, self._stop, self._again, self._use,
            styles={"gap": "8px", "justify-content": "end"},
        )  # fmt: skip
        card = widgets.column(
            widgets.abreast(self._headline, actions), self._words, styles=_CARD, margin=(0, 0, 6, 0)
        )
        self._slots = {name: _Slot(zooms=name in ("spectrum", "nudot")) for name in _SLOTS}
        panels = [slot.panel for slot in self._slots.values()]
        rows = (widgets.abreast(*panels[i : i + 2], **_filling(1)) for i in (0, 2))
        self._grid = widgets.column(*rows, styles={"gap": "6px"}, **_filling(2))
        self._data = Figure(min_height=_LEAST_HEIGHT)
        self._bare: Look | None = None
        self._choices = Choices(analysis)
        self.main = widgets.column(card, self._grid, sizing_mode="stretch_both")
        self.side = self._choices.panel

    def _stopped(self) -> None:
        if self._analysis.looking:
            self._analysis.looking.stop()

    def _hand_on(self) -> None:
        analysis = self._analysis
        if not analysis.looking:
            return
        look, before = analysis.looking.adopt(), analysis.problem
        sampler = {name: getattr(before.settings, name) for name in ("nlive", "walks", "dlogz")}
        analysis.adopt(look.pulsar, look.settings.but(**sampler))
        if analysis.problem is not before:
            analysis.tab = "track"
            analysis.message = Message(_handed(look))

    def update(self) -> None:
        analysis = self._analysis
        if not (looking := analysis.looking):
            return
        # Read in this order, a look that has ended is never paired with an earlier snapshot.
        running, look = looking.running, looking.look
        if self._drawn != (state := (looking, look, running, analysis.problem)):
            self._drawn = state
            self._draw_card(looking, look, running)
            self._choices.update(looking, running)
        self._draw_a_chart(look, running)

    def _draw_card(self, looking: Looking, look: Look | None, running: bool) -> None:
        wanted = looking.again(self._analysis.problem.settings)
        stale = wanted.resolved() != looking.request.resolved()
        headline, words = _conclusion(looking)
        if stale:
            lead = "The settings have changed since this look."
            words += markup.note("Look again to take them in.", "warning", lead=lead)
        stage = markup.progress(look.progress, f"{look.stage}…") if look else ""
        self._headline.object, self._words.object = headline, words
        widgets.put(self._progress, object=stage or markup.progress(None, ""), visible=running)
        widgets.put(self._stop, visible=running)
        widgets.put(self._again, visible=stale or not (running or (look and look.progress == 1)))
        widgets.put(self._use, visible=bool(look and look.best))

    def _draw_a_chart(self, look: Look | None, running: bool) -> None:
        """One at a time, so that the page answers in between."""
        bare = look if look and look.finding and not look.models else None
        if bare is not self._bare:
            # With no models there are no charts, and the data themselves may show why.
            self._bare, self.main[1] = bare, self._data.panel if bare else self._grid
            self._data.show(measurements.points(bare.data) if bare else None)
        for name, (title, field) in _SLOTS.items():
            part, slot = getattr(look, field, None) or running, self._slots[name]
            if part is not slot.part:
                slot.part, chart = part, CHARTS[name](look) if look else None
                slot.show(chart, f"{title} {'will follow' if running else 'was not reached'}.")
                if chart:
                    return


def _handed(look: Look) -> str:
    model, taken = look.models[look.settings.model], [c.title for c in look.choices if c.taken]
    parts = [f"{model.posterior.title}, fitted to {len(look.data):,} {look.data.noun}"]
    parts += [f"with {in_a_list(taken)}"] * bool(taken)
    parts += [f"without {count(len(look.set_aside), 'outlier')}"] * bool(look.set_aside)
    return f"The look's settings are now in force: {', '.join(parts)}."
