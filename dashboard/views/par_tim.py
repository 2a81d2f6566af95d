"""The download of the cleaned tim and the updated par."""

import asyncio
import io

import panel as pn

from kfcore.data import Toas
from kfcore.likelihood.problem import Problem
from kfcore.reports.timing_files import HELD, par_and_tim
from kfcore.results.saved import safe_name
from kfcore.timing.selection import cut

from .. import markup, widgets
from ..analysis import Analysis
from .residuals import toa_track


def _what_changes(toas: Toas, problem: Problem) -> str:
    if problem.glitch_dates:
        return "The par keeps its values, since fitted glitches are not written to it."
    if any(name.startswith(HELD) for name in toas.design_names):
        return "The par is refitted, with its glitches' dates and recovery times held."
    if problem.settings.dm_noise:
        return "The par is refitted. The wander in DM stays in its residuals."
    return "The par is updated to give the post-fit residuals."


def _files(problem: Problem) -> bytes:
    assert isinstance(problem.pulsar, Toas)
    track = None if problem.glitch_dates else toa_track(problem)
    return par_and_tim(cut(problem.pulsar, problem.settings), track)


class ParTim:
    def __init__(self, analysis: Analysis) -> None:
        self._analysis = analysis
        self._download = pn.widgets.FileDownload(
            label="Download par and tim",
            callback=self._render,
            filename="timing.zip",
            **widgets.styled(widgets.described("A zip file, in the form that PINT reads.")),
        )
        self._words = widgets.text()
        self.panel = widgets.column(self._download, self._words, margin=(6, 0, 0, 0))

    def show(self, problem: Problem) -> None:
        pulsar = problem.pulsar
        self.panel.visible = isinstance(pulsar, Toas) and pulsar.files is not None
        if isinstance(pulsar, Toas):
            self._download.filename = f"{safe_name(pulsar.name)}_par_tim.zip"
            words = f"TOAs that are left out are commented. {_what_changes(pulsar, problem)}"
            self._words.object = markup.tag("small", words)

    async def _render(self) -> io.BytesIO:
        try:
            return io.BytesIO(await asyncio.to_thread(_files, self._analysis.problem))
        except Exception as error:
            self._analysis.fail(error, lead="The download failed.")
            raise
