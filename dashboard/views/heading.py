"""What stands above the tabs' plots: the pulsar with its warnings, and any message."""

from functools import partial

from kfcore.checks.diagnostics import Anomaly, find_anomalies
from kfcore.data import Pulsar, Toas, warnings_in
from kfcore.likelihood.problem import Problem
from kfcore.settings import Settings
from kfcore.timing.reading import count

from .. import markup, widgets
from ..analysis import Analysis, Message
from ..relevance import in_effect

_MOST_WARNINGS = 2


def _screened(problem: Problem) -> Settings:
    """The settings that decide what the search for outliers and glitches sees."""
    plain = Settings()
    settings = problem.settings.but(
        priors={}, **{n: getattr(plain, n) for n in ("model", "nlive", "walks", "dlogz", "seed")}
    )
    if not isinstance(problem.pulsar, Toas):
        return settings
    # A bad TOA stands out far more by itself than in its window's frequency.
    return in_effect(settings.but(domain="toa"))


def _summary(anomalies: list[Anomaly]) -> list[str]:
    breaks = [found for found in anomalies if found.is_break]
    parts = []
    if breaks:
        parts.append(f"a likely glitch or loss of phase connection near MJD {breaks[0].mjd:.0f}")
    if n := len(anomalies) - len(breaks):
        parts.append(count(n, "likely outlier"))
    return [f"These data hold {' and '.join(parts)}. See the Data tab."] if parts else []


def _look(analysis: Analysis) -> str:
    """What the Verdict tab has to say, for those on another."""
    if analysis.tab == "verdict" or not (looking := analysis.looking):
        return ""
    if looking.look and looking.look.finding:
        return f"Verdict: {looking.look.finding}"
    return "Verdict under way" * looking.running


class Heading:
    def __init__(self, analysis: Analysis) -> None:
        self._analysis = analysis
        self._wanted: tuple[object, ...] = ()
        self._drawn: tuple[object, ...] = ()
        self.panel = widgets.text(margin=(8, 14, 2, 14))

    def update(self) -> None:
        analysis, problem = self._analysis, self._analysis.problem
        state = problem, analysis.anomalies, analysis.tab, analysis.outcome, _look(analysis)
        if self._drawn != state:
            if self._wanted != (wanted := (problem.pulsar, _screened(problem))):
                self._wanted, analysis.anomalies = wanted, None
                analysis.background.cancel("anomalies")
            self._drawn = problem, analysis.anomalies, *state[2:]
            self._draw(problem)
        # The search gives way to whatever the user is waiting to see.
        busy = any(map(analysis.background.busy, ("anomalies", "best fit", "preview", "draw")))
        if analysis.anomalies is None and not busy:
            self._search(problem.pulsar, _screened(problem))

    def _search(self, pulsar: Pulsar, settings: Settings) -> None:
        analysis = self._analysis
        analysis.background.run(
            "anomalies",
            lambda _: find_anomalies(Problem(pulsar, settings)),
            partial(setattr, analysis, "anomalies"),
            failed=self._not_searched,
            queue="slow",
        )

    def _not_searched(self, error: Exception) -> None:
        self._analysis.anomalies = []
        self._analysis.fail(error, lead="The data could not be searched for outliers and glitches.")

    def _draw(self, problem: Problem) -> None:
        data = problem.data
        # They differ for a saved run whose model is not defined.
        result = self._analysis.current_result if self._analysis.tab == "posterior" else None
        title = result.posterior.title if result else problem.model.title
        facts = [f"{len(data):,} {data.noun}", f"{data.span_days:,.0f} days", title]
        own = warnings_in(problem.notices)
        warnings = own + _summary(self._analysis.anomalies or [])
        if len(warnings) > _MOST_WARNINGS:
            rest = len(warnings) - _MOST_WARNINGS + 1
            warnings[_MOST_WARNINGS - 1 :] = [f"The Data tab has {rest} more warnings."]
        if self._analysis.tab == "verdict":
            # The look has its own data, model and warnings.
            facts, warnings = facts[1:2], []
        elif self._analysis.tab == "data":
            # The plots fill the screen, and would hide that a clock file is missing, say.
            warnings = (
                [f"The notes below the plots hold {count(len(own), 'warning')}."] if own else []
            )
        elif problem.notices:
            facts.append(f"{count(len(problem.notices), 'note')} in the Data tab")
        facts += filter(None, [_look(self._analysis)])
        self.panel.object = (
            markup.tag("h1", data.name)
            + markup.tag("span", " · ".join(facts), "muted")
            + "".join(markup.note(text, "warning") for text in warnings)
        )


class MessageBar:
    def __init__(self, analysis: Analysis) -> None:
        self._analysis = analysis
        self._shown: Message | None = None
        self._text = widgets.text()
        self._answers = widgets.column()
        dismiss = widgets.button("Dismiss", "Hide this message.", self._dismiss, max_width=76)
        self.panel = widgets.column(
            widgets.row(self._text, dismiss), self._answers, margin=(6, 14, 0, 14), visible=False
        )

    def _dismiss(self) -> None:
        self._analysis.message = None

    def update(self) -> None:
        if (message := self._analysis.message) is self._shown:
            return
        self._shown, self.panel.visible = message, message is not None
        if message:
            self._text.object = markup.note(message.text, message.kind)
            self._answers.objects = [
                widgets.button(label, "Read the file this way.", answer, max_width=560)
                for label, answer in message.answers.items()
            ]
