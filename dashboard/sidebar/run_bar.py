"""Run, Compare and Stop, with the progress of the run."""

from .. import markup, widgets
from ..analysis import Analysis, Message


class RunBar:
    def __init__(self, analysis: Analysis) -> None:
        self._analysis = analysis
        self._run = widgets.button(
            "Run",
            "Sample the posterior of the chosen model with dynesty.",
            lambda: analysis.start((analysis.problem.settings.model,)),
            color="primary",
        )
        self._compare = widgets.button(
            "Compare",
            "Fit the chosen model and its rivals, and rank them. Pick the rivals under Posterior.",
            analysis.compare,
        )
        self._stop = widgets.button("Stop", "End the run.", self._stopped, visible=False)
        self._status = widgets.text(height=24)
        self.panel = widgets.column(self._status, widgets.row(self._run, self._compare, self._stop))

    def _stopped(self) -> None:
        if run := self._analysis.run:
            self._analysis.stop()
            self._analysis.message = Message(f"Stopped at {run.progress:.0%}. Nothing was saved.")

    def update(self) -> None:
        run = self._analysis.run
        widgets.put(self._run, disabled=run is not None)
        widgets.put(self._compare, disabled=run is not None)
        widgets.put(self._stop, visible=run is not None)
        if run is None:
            status = markup.tag("small", "Every finished run is saved.")
        elif run.waiting:
            status = markup.progress(None, "Waiting for other runs to end…")
        else:
            words = f"Sampling, {run.progress:.0%}" if run.snapshots else "Starting…"
            status = markup.progress(run.progress, words)
        widgets.put(self._status, object=status)
