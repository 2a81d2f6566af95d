"""What a reader should know beside a look's verdict."""

from collections.abc import Iterator, Mapping

from kfcore.checks.look.adequacy import SWOLLEN, swelling
from kfcore.checks.look.decisions import Decisions
from kfcore.checks.look.evidence import BEATS, Run
from kfcore.checks.look.finding import decide
from kfcore.checks.look.terms import CLEAR, DM_NOISE, GLITCH, TITLES
from kfcore.data import Notice
from kfcore.likelihood.track import Track
from kfcore.models import White
from kfcore.results.comparison import odds
from kfcore.timing.selection import select

_ON_REQUEST = " on request"


def _of_the_data(decisions: Decisions, chosen: Run) -> Iterator[Notice]:
    """Those of the best fit, which would call the look's outliers the user's own choice."""
    look = decisions.look
    if not look.set_aside:
        yield from chosen.problem.notices
        return
    yield from (notice for notice in chosen.problem.notices if _ON_REQUEST not in notice.text)
    yield from (n for n in select(look.pulsar, decisions.given).notices if _ON_REQUEST in n.text)
    dates = ", ".join(map(str, look.outliers))
    yield Notice(f"Set aside as outliers: MJD {dates}. --keep-outliers keeps them.")


def _close_calls(decisions: Decisions, finding: str) -> Iterator[Notice]:
    for term in decisions.open:
        choice = decisions.choices[term.name]
        if abs((factor := choice.log10_bayes_factor or 0.0) - BEATS) < CLEAR:
            runs = decisions.runs(decisions.toggled(term)[choice.taken])
            models = {name: run.weighed for name, run in runs.items()}
            if (other := decide(models, decisions.look.data.span_days)[0]) != finding:
                text = (
                    f"The odds for {TITLES[term.name]} are {odds(factor)}, a close call, and "
                    f"{'without' if choice.taken else 'with'} it the finding would be “{other}”."
                )
                yield Notice(text, "warning")


def notices(
    decisions: Decisions, runs: Mapping[str, Run], best: str, likely: Track, finding: str
) -> Iterator[Notice]:
    """`likely` is a track of the model with the highest evidence."""
    yield from _of_the_data(decisions, runs[best])
    search, settings = decisions.search, runs[best].problem.settings
    if search and search.recovers and decisions.choices[GLITCH].taken and not settings.recoveries:
        text = (
            "A glitch recovers, which would take minutes to fit and may pass for noise here; "
            "--recoveries 1 fits it."
        )
        yield Notice(text, "warning")
    if (grown := swelling(decisions.look.data, likely)) >= SWOLLEN:
        yield Notice(f"The scatter from point to point is {grown:.1f} times the stated errors.")
    if finding == "inconclusive":
        return
    yield from _close_calls(decisions, finding)
    posterior = runs[best].weighed.posterior
    for name in posterior.samples:
        if side := posterior.marginals[name].rails:
            text = f"The best fit's {name} piles up at the {side} end of its prior."
            yield Notice(text, "warning")
    dispersion = decisions.choices.get(DM_NOISE)
    is_weighed = dispersion and (dispersion.taken or dispersion.log10_bayes_factor is not None)
    if best != White.name and not is_weighed:
        yield Notice("A wandering DM was not weighed, and could be a part of this noise.")
