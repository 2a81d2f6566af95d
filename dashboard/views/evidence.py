"""The evidence, the ranking of models, and what has changed since the last run."""

import panel as pn

from kfcore.likelihood.problem import Problem
from kfcore.models import all_models, find_model
from kfcore.results.comparison import Comparison
from kfcore.results.preview import Preview
from kfcore.results.result import Result
from kfcore.results.text import format_error
from kfcore.settings import OPTIONS

from .. import markup, widgets
from ..analysis import Analysis
from ..places import with_directions
from ..relevance import in_effect

_WRAP = ".bk-input-group { white-space: normal; gap: 3px } label { display: flex; gap: 2px }"


def _changes(result: Result, problem: Problem) -> str:
    then, now = in_effect(result.settings), in_effect(problem.settings)
    if result.data.name != problem.data.name:
        return f"It is of another pulsar, {result.data.name}."
    changed = [o.label.lower() for n, o in OPTIONS.items() if getattr(then, n) != getattr(now, n)]
    changed += [
        f"prior on {name}"
        for name in then.priors | dict(now.priors)  # type: ignore[operator]
        if then.priors.get(name) != now.priors.get(name)
    ]
    return f"Changed since: {', '.join(changed or ['the data'])}."


def _evidence(result: Result) -> str:
    error = format_error(result.log10_evidence_error)
    check = (
        f"Importance sampling, as an independent check, gives {result.check[0]:.2f}."
        if result.check
        else "Importance sampling had too few samples to check it."
    )
    return markup.figure(f"{result.log10_evidence:.2f}", error) + markup.tag("small", check)


def _ranking(comparison: Comparison) -> str:
    html = "<h3>Ranking</h3>"
    if (factor := comparison.log10_bayes_factor) is not None:
        error = format_error(comparison.factor()[1])
        html = "<h3>Bayes factor, two over one</h3>" + markup.figure(
            f"log₁₀ B = {factor:.2f}", error
        )
    return (
        html
        + markup.tag("p", with_directions(comparison.verdict))
        + markup.table([row[:2] for row in comparison.rows()])
    )


class EvidenceCard:
    def __init__(self, analysis: Analysis) -> None:
        self._analysis = analysis
        self._drawn: tuple[object, ...] = ()
        self._text = widgets.text(min_height=60)
        self._restore = widgets.button(
            "Restore its settings",
            "Go back to the data and the settings of the last run.",
            self._go_back,
            visible=False,
        )
        self._rivals = widgets.Fold("Models to compare", self._choices)
        self.panel = widgets.column(self._text, self._restore, self._rivals.panel)

    def _choices(self) -> list[object]:
        analysis = self._analysis
        words = "Compare fits these, and the model that is chosen in the sidebar."
        ticks = pn.widgets.CheckBoxGroup(
            options={f"{m.name}: {m.title}": m.name for m in all_models().values()},
            value=list(analysis.rivals),
            **widgets.styled(widgets.caption(words), widgets.described("Rivals", "label"), _WRAP),
        )
        widgets.on_change(ticks, lambda names: setattr(analysis, "rivals", tuple(names)))
        return [ticks]

    def _go_back(self) -> None:
        if result := self._analysis.result:
            self._analysis.restore(result)

    def update(self, preview: Preview | None) -> None:
        analysis, run = self._analysis, self._analysis.run
        state = analysis.problem, analysis.result, preview, run, run and run.snapshots
        if state == self._drawn:
            return
        self._drawn, current, last = state, analysis.current_result, analysis.result
        html = '<h3>Evidence, <span style="text-transform: none">log₁₀ Z</span></h3>'
        if run:
            html += self._so_far()
        elif current:
            html += _evidence(current)
            if len(analysis.outcome.results) > 1:
                html += _ranking(Comparison(analysis.outcome.results))
        elif preview and preview.log10_evidence is not None:
            error = f"{format_error(preview.log10_evidence_error or 0.0)}, preview"
            html += markup.figure(f"≈ {preview.log10_evidence:.2f}", error)
        else:
            html += markup.figure("–")
        self._restore.visible = stale = bool(last and not current and not run)
        if last and stale:
            html += markup.note(
                _changes(last, analysis.problem), "warning", lead="The last run is out of date."
            )
        self._text.object = html

    def _so_far(self) -> str:
        run = self._analysis.run
        found = {n: f"{s.log10_evidence:.2f}" for n, s in (run.snapshots if run else {}).items()}
        if run and len(run.models) > 1:
            rows = [(find_model(name).title, found.get(name, "–")) for name in run.models]
            return markup.table([("Model", "So far"), *rows])
        return markup.figure(next(iter(found.values()), "–"), "so far")
