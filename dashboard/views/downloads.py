"""The files that a fit, a comparison or a look can be turned into."""

import asyncio
import io

import panel as pn

from kfcore.reports.exports import exports_for, file_name
from kfcore.results.saved import Saved

from .. import markup, widgets
from ..analysis import Analysis


class Downloads:
    def __init__(self, analysis: Analysis, noun: str) -> None:
        self._analysis = analysis
        self._offered: dict[str, tuple[Saved, str]] = {}
        self._kind = pn.widgets.Select(
            label="What to download", options=[], **widgets.styled(widgets.UNSEEN_LABEL)
        )
        self._download = pn.widgets.FileDownload(
            label="Download",
            callback=self._render,
            filename=noun,
            **widgets.styled(widgets.hint(f"Download this part of the {noun}."), max_width=92),
        )
        self.panel = widgets.column(
            widgets.text(markup.tag("h3", "Downloads")),
            widgets.row(self._kind, self._download),
            visible=False,
        )

    def offer(self, value: Saved | None, whole: Saved | None = None) -> None:
        """`whole` is the comparison that the value is part of."""
        self._offered = {
            lead + export.label: (each, key)
            for lead, each in (("", value), ("Comparison: ", whole))
            if each is not None
            for key, export in exports_for(each).items()
        }
        self.panel.visible = bool(self._offered)
        if self._offered:
            labels = list(self._offered)
            chosen = self._kind.value if self._kind.value in labels else labels[0]
            widgets.put(self._kind, options=labels, value=chosen)

    async def _render(self) -> io.BytesIO:
        value, key = self._offered[self._kind.value]
        self._download.filename = file_name(value, key)
        try:
            return io.BytesIO(await asyncio.to_thread(exports_for(value)[key].render, value))
        except Exception as error:
            self._analysis.fail(error, lead="The download failed.")
            raise
