"""What the lessons open with: a drawing of the star, which ties each symbol to a thing."""

from functools import partial

from kfcore.reports.style import CRUST, SUPERFLUID

from .. import markup, widgets
from ..analysis import Analysis
from .lesson import Controls
from .stage import Stage

_QUESTION = "We time the crust. What can it tell us of the inside?"
_SYMBOLS = (
    (r"\Omega_\mathrm{c}", "crust", "The crust's spin.",
     "The beams turn with it, so it is all that a telescope measures."),
    (r"\Omega_\mathrm{s}", "fluid", "The superfluid's spin.",
     "Never seen, only inferred. The lag is the mean of Ωc − Ωs."),
    (r"Q_\mathrm{c}", "crust", "The random torque on the crust.",
     "Alone, it would add Qc Δt to the variance of Ωc in a time Δt."),
    (r"Q_\mathrm{s}", "fluid", "The random torque on the superfluid.",
     "It reaches the crust only through the coupling."),
    (r"\tau", "", "The coupling time.", "Friction evens out the two spins over about this long."),
    ("r", "", "How heavy the superfluid is.", "Its moment of inertia over the crust's."),
    (r"Q_\infty", "", "The random walk of the whole star.",
     "Over times far beyond τ, the two parts wander as one."),
    (r"\dot\Omega", "", "The spin-down.", "The steady braking, which is fitted and taken off."),
)  # fmt: skip
_PROSE = """
    <p>This is only a model. Six lessons ask what timing could measure if it were true, and the
    rest whether timing can tell it from other stars.</p>
"""


def _plate() -> str:
    entries = "".join(
        rf'<dt class="{part}">\({symbol}\)</dt><dd><b>{name}</b> {more}</dd>'
        for symbol, part, name, more in _SYMBOLS
    )
    colours = f"--crust: {CRUST}; --fluid: {SUPERFLUID}"
    return (
        f'<div class="plate" style="{colours}">{widgets.asset("star.svg")}<dl>{entries}</dl></div>'
    )


class StarPage:
    def __init__(self, analysis: Analysis, stage: Stage, first_lesson: str) -> None:
        self._stage, self.settings = stage, Controls()
        self._begin = widgets.button(
            "Begin", "Open the first lesson.", partial(setattr, analysis, "lesson", first_lesson),
            color="primary", max_width=160,
        )  # fmt: skip
        advice = "Each lesson asks for a prediction first. Its address holds all its settings."
        self.controls = widgets.text(markup.tag("small", advice), margin=(8, 0))

    def enter(self) -> None:
        self._stage.introduce(_QUESTION, _plate() + _PROSE, self._begin, pictured=False)

    def update(self) -> None:
        """Nothing here moves."""
