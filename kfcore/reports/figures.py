"""The figures of a result, as PDF or SVG. Matplotlib is imported only to render one."""

import io
from collections.abc import Callable
from threading import Lock
from typing import TYPE_CHECKING, Any, NamedTuple

from kfcore.reports.posterior_figures import draw_corner, draw_marginals
from kfcore.reports.spin_figure import draw_spins

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Drawing(NamedTuple):
    title: str
    caption: str
    draw: Callable[["Figure", Any], None]

    def render(self, value: object, form: str) -> bytes:
        """As "pdf" or "svg", untouched by the user's matplotlib settings."""
        with _LOCK:
            from matplotlib import style
            from matplotlib.figure import Figure

            with style.context(["default", _STYLE]):
                figure, file = Figure(), io.BytesIO()
                self.draw(figure, value)
                figure.savefig(file, format=form, dpi=300, metadata=_UNDATED[form])
        return file.getvalue()


FIGURES = {
    "marginals": Drawing(
        "Posteriors over priors",
        "Each posterior over its prior. The darker part is the central 90% of a measurement, or "
        "the 95% that a limit allows.",
        draw_marginals,
    ),
    "corner": Drawing(
        "Corner plot",
        "The regions that hold 68% and 95% of each joint posterior.",
        draw_corner,
    ),
    "spins": Drawing(
        "Data and spins",
        "The data, and the spins about the spin-down line, with 1σ and 2σ bands over the whole "
        "posterior. Timing residuals are drawn less their best parabola. Error bars, and the "
        "curve through residuals, are those of one sample of high likelihood.",
        draw_spins,
    ),
}

# The STIX fonts ship with matplotlib, and match the Times of most journals.
_STYLE: Any = {
    "font.family": ["STIXGeneral", "DejaVu Sans"],
    "mathtext.fontset": "stix",
    "font.size": 9.5,
    "axes.titlesize": 9.5,
    "axes.linewidth": 0.6,
    "axes.formatter.useoffset": False,
    "legend.frameon": False,
    "legend.fontsize": 9,
    "legend.handlelength": 1.6,
    "lines.linewidth": 1.1,
    **{f"{axis}tick.labelsize": 8.5 for axis in "xy"},
    **{f"{axis}tick.direction": "in" for axis in "xy"},
    **{f"{axis}tick.major.width": 0.6 for axis in "xy"},
    **{f"{axis}tick.major.size": 3 for axis in "xy"},
    # Journals refuse Type 3 fonts.
    "pdf.fonttype": 42,
    # With this and no date, the same result gives the same bytes.
    "svg.hashsalt": "kfcore",
}
_UNDATED = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}
# Matplotlib's settings, fonts and parser of mathematics are shared by all threads.
_LOCK = Lock()
