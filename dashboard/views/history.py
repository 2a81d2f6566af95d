"""Downloads of the last run, and the saved runs: to reopen, or to lay over it."""

import asyncio
import io
from functools import partial
from pathlib import Path

import panel as pn

from kfcore.reports.exports import EXPORTS, file_name
from kfcore.results.comparison import in_words, why_incomparable
from kfcore.results.result import Result
from kfcore.results.saved import Entry, history, open_result

from .. import markup, widgets
from ..analysis import Analysis

_MOST_LISTED = 60


def _label(entry: Entry) -> str:
    if entry.error:
        return f"{entry.path.name} (cannot be read)"
    summary = entry.summary
    when = summary["created"][5:19].replace("T", " ")
    return f"{summary['name']} · {summary['model']} · {summary['domain']} · {when} UTC"


def _against(result: Result, other: Result) -> str:
    """What the evidences of two runs say, if they may be compared at all."""
    if reason := why_incomparable(result, other):
        return f"The two evidences cannot be compared: {reason}."
    gain = result.log10_evidence - other.log10_evidence
    error = (result.log10_evidence_error**2 + other.log10_evidence_error**2) ** 0.5
    words = f"log₁₀ B of this run over the overlay is {gain:.2f} ± {error:.2f}."
    models = result.settings.model, other.settings.model
    return words if models[0] == models[1] else f"{words} {in_words(gain, error, *models)}"


class History:
    def __init__(self, analysis: Analysis) -> None:
        self._analysis = analysis
        self.overlay: Result | None = None
        self._drawn: tuple[object, ...] = ()
        self._listed: object = None

        self._kind = pn.widgets.Select(
            options={export.label: key for key, export in EXPORTS.items()}, **widgets.styled()
        )
        self._download = pn.widgets.FileDownload(
            label="Download",
            callback=self._render,
            filename="result",
            **widgets.styled(widgets.hint("Download this part of the result."), max_width=84),
        )
        self._command = widgets.text()
        self._downloads = widgets.column(
            widgets.text("<h3>Downloads</h3>"),
            widgets.row(self._kind, self._download),
            self._command,
            visible=False,
        )
        self._saved = pn.widgets.Select(options={}, **widgets.styled())
        self._open = widgets.button(
            "Open", "Show this run, with its data and settings.", self._open_chosen
        )
        self._lay = widgets.button(
            "Overlay", "Lay this run's marginals over those shown, or take them off.", self._toggle
        )
        self._verdict = widgets.text()
        self.panel = widgets.column(
            self._downloads,
            widgets.text("<h3>Saved runs</h3>"),
            self._saved,
            widgets.row(self._open, self._lay),
            self._verdict,
        )

    async def _render(self) -> io.BytesIO:
        result, key = self._analysis.result, self._kind.value
        assert result is not None, "the button is hidden until there is a result"
        self._download.filename = file_name(result, key)
        try:
            return io.BytesIO(await asyncio.to_thread(EXPORTS[key].render, result))
        except Exception as error:
            self._analysis.fail(error, lead="The download failed.")
            raise

    def _open_chosen(self) -> None:
        self._analysis.open(Path(self._saved.value))

    def _toggle(self) -> None:
        if self.overlay:
            self.overlay = None
        else:
            read = partial(open_result, self._saved.value)
            self._analysis.background.run(
                "overlay", lambda _: read(), partial(setattr, self, "overlay")
            )

    def _list(self, entries: list[Entry]) -> None:
        options: dict[str, str] = {}
        for entry in entries:
            label = _label(entry)
            while label in options:
                label += "′"
            options[label] = str(entry.path)
        widgets.put(self._saved, options=options or {"None yet": ""}, disabled=not options)
        self._saved.value = next(iter(options.values()), "")
        self._open.disabled = self._lay.disabled = not options

    def update(self) -> None:
        analysis = self._analysis
        if self._listed is not analysis.outcome:
            self._listed = analysis.outcome
            analysis.background.run("history", lambda _: history(_MOST_LISTED), self._list)
        result = None if analysis.run else analysis.current_result
        if self._drawn == (result, self.overlay):
            return
        self._drawn = result, self.overlay
        self._downloads.visible = result is not None
        self._lay.label = "Remove overlay" if self.overlay else "Overlay"
        both = result and self.overlay and _against(result, self.overlay)
        self._verdict.object = markup.tag("small", both or "")
        if result:
            command = markup.tag("code", result.command(file_name(result, "run")))
            self._command.object = f"<details><summary>Command line</summary>{command}</details>"
