"""The Posterior tab. It shows a run as it goes, else a current result, else a live preview."""

from dataclasses import dataclass
from functools import partial
from typing import Literal, NamedTuple

from kfcore.likelihood.problem import Problem
from kfcore.plots import evidence, posteriors, spins
from kfcore.reports.style import OVERLAY, POSTERIOR, PRIOR, TRUTH
from kfcore.results.comparison import Comparison
from kfcore.results.posterior import Posterior
from kfcore.results.preview import MIN_EFFECTIVE_SIZE, Preview, preview
from kfcore.results.result import Result
from kfcore.results.text import HEADINGS, format_estimate, marginal_cells

from .. import markup, widgets
from ..analysis import Analysis
from ..plots.embed import Figure, Figures
from ..plots.panels import Canvas, Drawing
from ..plots.posteriors import corner_drawing, marginals_drawing
from .evidence import EvidenceCard
from .history import History

# Enough for a name and a verdict side by side.
_MARGINAL_PIXELS = 175


@dataclass(frozen=True)
class _Subject:
    """What is to be drawn. Its fields compare by identity."""

    stage: Literal["preview", "searching", "sampling", "result"]
    problem: Problem
    posterior: Posterior | None
    other: Result | None = None
    other_label: str = ""
    most_columns: int = 4


class _Prepared(NamedTuple):
    marginals: Drawing | None = None
    table: str = ""
    corner: Drawing | None = None


def _prepare(subject: _Subject, _: object) -> _Prepared:
    """All that takes time to compute. This runs on a worker."""
    posterior, data = subject.posterior, subject.problem.data
    if posterior is None or not posterior.samples:
        return _Prepared()
    truth = data.truth.values_for(posterior.model) if data.truth else None
    sheet = posteriors.marginals(
        posterior,
        data.unit,
        other=subject.other.posterior if subject.other else None,
        truth=truth,
        settled=subject.stage != "searching",
        most_columns=subject.most_columns,
    )
    marginals = marginals_drawing(sheet)
    if subject.stage in ("searching", "sampling"):
        return _Prepared(marginals)
    rows = [marginal_cells(marginal, data.unit) for marginal in posterior.marginals.values()]
    table = markup.table([HEADINGS, *rows])
    corner = posteriors.corner(posterior, truth) if subject.stage == "result" else None
    return _Prepared(marginals, table, corner and corner_drawing(corner))


class PosteriorView:
    def __init__(self, analysis: Analysis) -> None:
        self._analysis = analysis
        self._preview: tuple[Problem, Preview] | None = None
        self._previewing: Problem | None = None
        self._subject: _Subject | None = None

        self._status = widgets.text()
        self._marginals = Canvas(height=380)
        self._key, self._table, self._notices = widgets.text(), widgets.text(), widgets.text()
        self._corner = Canvas((70, 36), stacks=False, height=680, max_width=1000)
        self._ranking = Figure(height=200, zooms=False)
        self._spins = Figures(height=230)
        self._corner_title = widgets.text("<h2>Pairs of parameters: 68% and 95% regions</h2>")
        self._details = widgets.column(
            self._notices,
            self._ranking.panel,
            widgets.text(
                "<h2>The star over the whole posterior</h2><small>Unless a panel says otherwise, "
                "its bands allow for every value that the parameters may take.</small>"
            ),
            self._spins.panel,
            self._corner_title,
            widgets.column(self._corner.pane, css_classes=["wide"]),
            visible=False,
        )
        self._evidence, self._history = EvidenceCard(analysis), History(analysis)
        self.main = widgets.column(
            self._status,
            self._key,
            self._marginals.pane,
            self._table,
            self._history.runs,
            self._details,
        )
        self.side = widgets.column(self._evidence.panel, self._history.panel)

    def update(self) -> None:
        analysis = self._analysis
        subject, status = self._running() or self._finished() or self._previewed()
        # One drawing at a time, so that a fast drag or a fast run leaves no backlog.
        if subject != self._subject and not analysis.background.busy("draw"):
            self._subject = subject
            analysis.background.run(
                "draw", partial(_prepare, subject), partial(self._draw, subject, status)
            )
        elif not analysis.background.busy("draw"):
            widgets.put(self._status, object=status)
        shown = self._preview[1] if self._preview and self._preview[0] is analysis.problem else None
        self._evidence.update(shown)
        self._history.update()

    def _with_overlay(self, stage: str, problem: Problem, posterior: Posterior | None) -> _Subject:
        other, label = self._history.overlay, ""
        last = self._analysis.result
        if other:
            label = other.title
        elif stage == "preview" and last and last.data.name == problem.data.name:
            other, label = last, "last run, out of date"
        columns = max((self._marginals.width or 700) // _MARGINAL_PIXELS, 3)
        return _Subject(stage, problem, posterior, other, label, columns)  # type: ignore[arg-type]

    def _running(self) -> tuple[_Subject, str] | None:
        analysis = self._analysis
        if not (run := analysis.run):
            return None
        model = analysis.problem.settings.model
        if not (snapshot := run.snapshots.get(model if model in run.models else run.models[-1])):
            words = "Other runs are ahead of it." if run.waiting else "Drawing the live points."
            status = markup.note(words, lead="Waiting." if run.waiting else "Starting.")
            return self._with_overlay("searching", run.problem, None), status
        if snapshot.settled:
            stage, words = "sampling", "The curves are the posterior so far."
        else:
            stage, words = "searching", "Until the weight has spread, these are the live points."
        if not analysis.runs_as_set:
            words = "It uses the settings that it began with, which have since changed."
        status = markup.note(words, "info" if analysis.runs_as_set else "warning", lead="Running.")
        return self._with_overlay(stage, run.problem, snapshot.posterior), status

    def _finished(self) -> tuple[_Subject, str] | None:
        analysis = self._analysis
        if not (result := analysis.current_result):
            return None
        words = f"{len(result.posterior):,} effective samples in {result.seconds:.1f} s."
        if n := sum(n.level == "warning" for n in set(result.notices) - set(result.data.notices)):
            words += f" Mind the {'warnings' if n > 1 else 'warning'} below the table."
        status = markup.note(words, "warning" if n else "done", lead="dynesty result.")
        return self._with_overlay("result", analysis.problem, result.posterior), status

    def _previewed(self) -> tuple[_Subject, str]:
        analysis, problem = self._analysis, self._analysis.problem
        if self._previewing is not problem:
            self._start_preview(problem)
        if not self._preview or not _alike(self._preview[0], problem):
            subject = self._with_overlay("preview", problem, None)
            busy = analysis.background.busy("preview")
            return subject, markup.note("Computing…" if busy else "It failed.", lead="Preview.")
        of, found = self._preview
        size = f"effective sample size {found.effective_size:,.0f}"
        if of is not problem:
            status = markup.note("Catching up with the settings…", lead="Preview.")
        elif found.posterior:
            words = f"Approximate, by importance sampling ({size}). Run gives the full result."
            status = markup.note(words, lead="Preview.")
        else:
            words = f"Its {size} is below {MIN_EFFECTIVE_SIZE}, too small to trust. Press Run."
            status = markup.note(words, "warning", lead="Preview withheld.")
        return self._with_overlay("preview", of, found.posterior), status

    def _start_preview(self, problem: Problem) -> None:
        background = self._analysis.background
        # In a drag, each preview is let finish, so that the curves follow it.
        if background.busy("preview") and self._previewing and _alike(self._previewing, problem):
            return
        self._previewing = problem
        background.run(
            "preview",
            lambda stop: (problem, preview(problem, should_stop=stop)),
            partial(setattr, self, "_preview"),
            failed=self._no_preview,
        )

    def _no_preview(self, error: Exception) -> None:
        self._preview = None
        self._analysis.fail(error, lead="There is no preview.")

    def _draw(self, subject: _Subject, status: str, prepared: _Prepared) -> None:
        marginals, table, corner = prepared
        result = self._analysis.current_result
        if result and result.posterior is not subject.posterior:
            result = None
        self._status.object = status
        self._marginals.show(marginals)
        if marginals:
            self._marginals.plot.height = max(165 * marginals.n_rows, 230)
        entries = [
            (POSTERIOR, "posterior, with its 90% interval or 95% limit shaded"),
            (PRIOR, "prior"),
        ]
        entries += [(TRUTH, "truth")] if subject.problem.data.truth else []
        entries += [(OVERLAY, subject.other_label)] if subject.other else []
        self._key.object = markup.key(entries) if marginals else ""
        self._table.object = table
        self._details.visible = result is not None
        if result:
            self._draw_details(result, corner)

    def _draw_details(self, result: Result, corner: Drawing | None) -> None:
        ridge = result.posterior.ridge
        lines = [
            *map(format_estimate, result.timing),
            *result.glitch_lines,
            *([ridge.note] if ridge else []),
        ]
        warnings = [notice for notice in result.notices if notice.level == "warning"]
        self._notices.object = "".join(markup.tag("p", line, "muted") for line in lines)
        self._notices.object += markup.notices(warnings)
        self._corner.show(corner)
        self._corner.plot.visible = self._corner_title.visible = corner is not None
        if corner:
            self._corner.plot.height = min(60 + 150 * corner.n_rows, 720)
        results = self._analysis.outcome.results
        self._ranking.panel.visible = False
        if len(results) > 1:
            sheet = evidence.of_comparison(Comparison(results))
            self._ranking.panel.height = sheet.height
            self._ranking.show(sheet.charts[0])
        self._spins.show(spins.of_result(result).charts)


def _alike(one: Problem, other: Problem) -> bool:
    """Whether one's preview may stand for a moment while the other's is computed."""
    return (
        one.pulsar is other.pulsar
        and one.model is other.model
        and one.settings.domain == other.settings.domain
    )
