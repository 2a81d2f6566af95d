"""The stage that all lessons share."""

from collections.abc import Iterable
from typing import Any

from .. import markup, widgets
from ..plots.panels import Canvas, Drawing


class Stage:
    """A question, a picture, and beneath them the prose beside the numbers."""

    def __init__(self) -> None:
        self._question = widgets.text(margin=(8, 0, 0, 0), min_height=28)
        self._canvas = Canvas(min_height=340)
        self._key = widgets.text(min_height=20, margin=0, styles={"text-align": "center"})
        self._prose = widgets.text(math=True, styles={"flex": "3 1 0"})
        self._readout = widgets.text(styles={"flex": "2.2 1 0"})
        self._foot = widgets.abreast(self._prose, self._readout)
        self._card = widgets.column()
        self.panel = widgets.column(
            self._question, self._canvas.pane, self._key, self._foot, self._card,
            sizing_mode="stretch_both",
        )  # fmt: skip

    def introduce(
        self, question: str, prose: str, card: Any = None, *, pictured: bool = True
    ) -> None:
        """A `card` goes beneath the prose, and takes the place of the numbers."""
        self._question.object = markup.tag("h1", question)
        self._prose.object = f'<div class="prose">{" ".join(prose.split())}</div>'
        self._card.objects = [] if card is None else [card]
        self._canvas.plot.visible = self._key.visible = pictured
        self._readout.visible = card is None
        room = {"min-height": "var(--foot-height)"} if card is None else {}
        self._foot.styles = {"gap": "8px 28px"} | room
        self.show(None, markup.note("Computing…"))
        self.dim(False)

    def show(
        self, drawing: Drawing | None, readout: str, key: Iterable[tuple[str, str]] = ()
    ) -> None:
        self._canvas.show(drawing)
        self._key.object, self._readout.object = markup.key(key), readout

    def dim(self, behind: bool) -> None:
        """Fade the numbers while they are of earlier settings."""
        widgets.put(self._readout, css_classes=["behind"] if behind else [])
