"""The server's CPU time to draw the page's charts, in HoloViews and in Bokeh itself.

python -m tests.benchmarks.renderers
"""

import itertools
import time

import numpy as np
import panel as pn
from bokeh.document import Document

import kfcore
from kfcore.likelihood.problem import Problem
from kfcore.plots import posteriors
from kfcore.plots.spins import Spins, measured_spins
from kfcore.sampling.best_fit import best_fit
from kfcore_dashboard.plots.embed import Figures
from kfcore_dashboard.plots.live import LiveCharts
from kfcore_dashboard.plots.panels import Canvas
from kfcore_dashboard.plots.posteriors import corner_drawing, marginals_drawing


def milliseconds(work):
    started = time.process_time()
    work()
    return 1000 * (time.process_time() - started)


def live():
    charts = LiveCharts()
    return charts.panel, lambda shown: charts.show(dict(enumerate(shown)))


def holoviews():
    figures = Figures(200)
    return figures.panel, figures.show


def canvas(to_drawing):
    made = Canvas(height=400)
    return made.pane, lambda sheet: made.show(to_drawing(sheet))


def measure(make, frames, count):
    """The median time to build, and the 95th percentile of the time to change the data."""
    built = {}

    def build():
        panel, built["show"] = make()
        built["show"](frames[0])
        built["root"] = pn.Column(panel).get_root(Document())

    first = np.median([milliseconds(build) for _ in range(3)])
    later = itertools.islice(itertools.cycle(frames), 1, count + 1)
    changes = [milliseconds(lambda frame=frame: built["show"](frame)) for frame in later]
    return f"{first:.0f} ms | {np.percentile(changes, 95):.0f} ms"


def track_frames(name, domain):
    problem = Problem(kfcore.load(name), kfcore.Settings(domain=domain))
    star, spins, frames = best_fit(problem), Spins(problem.data), []
    for factor in (1, 2, 3):
        track = problem.track(star | {"Qs": factor * star["Qs"], "Qc": factor * star["Qc"]})
        measured = measured_spins(problem.data, problem.settings, track)
        frames.append([*spins.of_track(track.states, measured, track).values()])
    return frames


def main():
    print(f"Importing HoloViews: {milliseconds(lambda: __import__('kfcore.plots.render')):.0f} ms")
    print("| Charts | Bokeh: build | redraw | HoloViews: build | redraw |\n|---|--:|--:|--:|--:|")
    for what, *source in (
        ("Track, frequencies", "J1359-6038", "frequency"),
        ("Track, TOAs", "J1359-6038-simulated", "toa"),
    ):
        frames = track_frames(*source)
        print(f"| {what} | {measure(live, frames, 20)} | {measure(holoviews, frames, 20)} |")
    pulsar = kfcore.load("J1359-6038")
    found = [kfcore.fit(pulsar, nlive=100, walks=20, seed=seed).posterior for seed in (0, 1)]
    for what, sheets, to_drawing in (
        ("Marginals", [posteriors.marginals(each, "") for each in found], marginals_drawing),
        ("Corner plot", [posteriors.corner(each) for each in found], corner_drawing),
    ):
        quick = measure(lambda to_drawing=to_drawing: canvas(to_drawing), sheets, 4)
        frames = [list(filter(None, sheet.charts)) for sheet in sheets]
        print(f"| {what} | {quick} | {measure(holoviews, frames, 4)} |", flush=True)


if __name__ == "__main__":
    main()
