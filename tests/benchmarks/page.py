"""How quick the dashboard is in Chromium.

python -m tests.benchmarks.page [PART ...] [--checkout EARLIER]

With an earlier checkout, each part that it can run is timed in both, in turns.
"""

import argparse
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import psutil
from playwright.sync_api import sync_playwright

import kfcore
from kfcore.likelihood.simulation import cadence
from kfcore.models import BUILT_IN
from tests.browser.driving import ROOT, Visitor, find_chromium, serving, wait_for

# Moves a slider as a pointer would, and waits for new data and then for a painted frame.
MOVES = """async ([label, count, pause, column]) => {
    const views = [...Bokeh.index.all_views()]
    const named = view => view.model.title?.startsWith?.(label) && view.el.checkVisibility()
    const slider = views.find(named).model
    const sources = [...Bokeh.documents[0].all_models].filter(m => m.data && column in m.data)
    let arrived
    for (const source of sources) source.properties.data.change.connect(() => arrived?.())
    const sleep = ms => new Promise(resolve => setTimeout(resolve, ms))
    const painted = () => new Promise(resolve => requestAnimationFrame(() => setTimeout(resolve)))
    const move = i => {
        const at = slider.start + (0.3 + 0.4 * ((0.618 * i) % 1)) * (slider.end - slider.start)
        slider.value = Array.isArray(slider.value) ? [slider.value[0], at + 1] : at
    }
    const times = []
    if (pause === null) {
        let last
        arrived = () => last = performance.now()
        for (let i = 1; i <= count; i++) { await sleep(8); move(i) }
        const released = performance.now()
        await sleep(3000)
        return [last - released]
    }
    for (let i = 1; i <= count; i++) {
        const start = performance.now()
        await new Promise(resolve => { arrived = resolve; move(i) })
        await painted()
        times.push(performance.now() - start)
        await sleep(pause)
    }
    return times
}"""


def report(what, figure):
    print(f"| {what} | {figure} |", flush=True)


def latency(user, what, label="log₁₀ Qs", count=100, column="high"):
    times = user.page.evaluate(MOVES, [label, count, 60, column])
    report(what, "{:.0f} ms median, {:.0f} ms at 95%".format(*np.percentile(times, [50, 95])))


@contextmanager
def fresh_server(root=ROOT, **environment):
    with tempfile.TemporaryDirectory() as home:
        # The checkout's own packages must come before those that are installed.
        for folder in ("assets", "dashboard"):
            (Path(home) / f"kfcore_{folder}").symlink_to(root / folder)
        settings = {"KFCORE_HOME": home, "KFCORE_OFFLINE": "1", "PYTHONPATH": home, **environment}
        with serving(Path(home) / "log", root, **settings) as served:
            yield served


def drawn(user):
    user.read("ln L")
    user.page.evaluate("new Promise(done => requestAnimationFrame(() => setTimeout(done)))")


def opening(browser, root):
    with tempfile.TemporaryDirectory() as empty:
        started = time.perf_counter()
        with fresh_server(root, NUMBA_CACHE_DIR=empty) as (address, _):
            user = Visitor(browser, address)
            user.read("62 frequencies")
            report("Very first start, to the data", f"{time.perf_counter() - started:.1f} s")
            drawn(user)
            report("Very first start, to the fit", f"{time.perf_counter() - started:.1f} s")
            user.page.close()
            times = []
            for _ in range(5):
                time.sleep(2)
                started = time.perf_counter()
                drawn(user := Visitor(browser, address))
                times.append(time.perf_counter() - started)
                user.page.close()
            report("Opening a warm server, empty browser cache", f"{np.median(times):.2f} s")


def sliders(browser, root):
    with fresh_server(root) as (address, _):
        drawn(user := Visitor(browser, address))
        time.sleep(3)
        latency(user, "Slider to redraw")
        (lag,) = user.page.evaluate(MOVES, ["log₁₀ Qs", 200, None, "high"])
        report("Last redraw after a drag of 200 moves", f"{lag:.0f} ms")
        user.click("Posterior")
        user.read("Approximate")
        latency(user, "Window to a new preview", "Window", 12, "dash")
        user.click("Sampler")
        user.type("Live points", 30_000)
        user.click("Run")
        user.read("Sampling")
        user.click("Track")
        time.sleep(1)
        latency(user, "Slider to redraw, while a fit runs")
        user.read("Sampling")
        started = time.perf_counter()
        user.click("Stop")
        user.read("Stopped at")
        report("Stop", f"{time.perf_counter() - started:.2f} s")
        user.page.close()


def models(browser):
    with fresh_server() as (address, _):
        drawn(user := Visitor(browser, address))
        for domain in ("Frequencies", "TOAs"):
            if domain == "TOAs":
                user.choose("Pulsar", "J1359-6038-simulated (bundled)")
                user.read("Verdict: ")
                user.click(domain)
            for model in BUILT_IN:
                user.choose("Model", f"{model.name}: {model.title}")
                user.read(f"days · {model.title}")
                time.sleep(5)
                handle = user.page.locator(".rail .bk-slider-title")
                label = handle.locator("visible=true").first.inner_text().partition(":")[0]
                latency(user, f"`{model.name}`, {domain}: {label}", label, 60)
        user.page.close()


def long_series(browser):
    data = kfcore.simulate_frequencies({}, cadence(10_000, 5000), 3e-9)
    columns = [data.mjd, 49 + data.residual, data.error]
    with fresh_server() as (address, _), tempfile.TemporaryDirectory() as folder:
        table = Path(folder) / "long.csv"
        header = "mjd,omega_rad_s,error_rad_s"
        np.savetxt(table, np.transpose(columns), "%.17g", ",", header=header, comments="")
        drawn(user := Visitor(browser, address))
        started = time.perf_counter()
        user.drop(table)
        user.read("9998 degrees of freedom")
        report("10,000 points, from the drop to the fit", f"{time.perf_counter() - started:.1f} s")
        time.sleep(10)
        latency(user, "Slider to redraw, 10,000 points", count=40)
        user.page.close()


def classroom(browser):
    with fresh_server() as (address, process):

        def memory():
            return f"{psutil.Process(process.pid).memory_info().rss / 1e6:.0f} MB"

        for name, size in (("One page", 1), ("20 pages", 20), ("20 more", 20), ("20 more", 20)):
            users = []
            for _ in range(size):
                users.append(user := Visitor(browser, address + "?tab=posterior"))
                user.read("Approximate")
            started = time.perf_counter()
            for user in users:
                user.button("Run").dispatch_event("click")
            for user in users:
                wait_for(user.text("dynesty result").is_visible, lambda _: time.sleep(0.5))
            seconds, peak = time.perf_counter() - started, memory()
            assert not [fault for user in users for fault in user.faults]
            for user in users:
                user.page.close()
            time.sleep(60)
            report(
                f"{name}, each running a fit",
                f"{seconds:.0f} s; {peak}, then {memory()} once closed",
            )


def main():
    parts = {part.__name__: part for part in (opening, sliders, models, long_series, classroom)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(parts))
    parser.add_argument("--checkout", type=Path)
    arguments = parser.parse_args()
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=find_chromium(playwright))
        for part in map(parts.get, arguments.parts or parts):
            if part not in (opening, sliders):
                part(browser)
                continue
            for root in [arguments.checkout.absolute(), ROOT] * 2 if arguments.checkout else [ROOT]:
                report("**kfcore**" if root == ROOT else "**The earlier checkout**", "")
                part(browser, root)


if __name__ == "__main__":
    main()
