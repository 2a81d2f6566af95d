"""Starting the README's server, and using its page as a person would."""

import os
import re
import shlex
import shutil
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
PATIENCE = float(os.environ.get("KFCORE_TEST_PATIENCE", 90))
# Each tab, and words that show once it is ready.
TABS = {
    "Verdict": "Command for the best fit",
    "Track": "ln L",
    "Posterior": re.compile("Approximate|dynesty result|withheld"),
    "Data": "d.o.f.",
    "Identifiability": "The coupling time.",
    "Survey": "Spin noise shows in",
}


def find_chromium(playwright):
    # The headless shell is the same engine, and opens a tab for far less.
    names = "chromium-headless-shell", "chromium", "chromium-browser", "google-chrome"
    found = [shutil.which(name) for name in names]
    found.append(playwright.chromium.executable_path)
    return next((path for path in found if path and Path(path).exists()), None)


def wait_for(condition, pause=time.sleep):
    deadline = time.monotonic() + PATIENCE
    while not (value := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        pause(0.05)
    return value


@contextmanager
def serving(log, root=ROOT, **environment):
    """Yield the page's address and the server's process."""
    command = re.search(r"panel serve [\w/.]+", (ROOT / "README.md").read_text())[0]
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    options = ["--port", str(port), "--address", "127.0.0.1"]
    with log.open("w") as output:
        process = subprocess.Popen(
            [sys.executable, "-m", *shlex.split(command), *options],
            cwd=root,
            env=os.environ | environment,
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=output,
        )
    try:
        wait_for(lambda: process.poll() is not None or "app running" in log.read_text())
        assert process.poll() is None, log.read_text()
        yield f"http://localhost:{port}/app", process
    finally:
        process.kill()
        process.wait()


_PLOT = """[...Bokeh.index.all_views()].find(view => view.frame
    && view.model.title?.text?.startsWith(title) && view.el.checkVisibility())?.model"""
_X_RANGE = f"title => (range => [range.start, range.end])({_PLOT}.x_range)"
_LAYER = f"""([title, name]) => Object.fromEntries(
    Object.entries({_PLOT}?.renderers.find(r => r.name == name)?.data_source.data ?? {{}})
        .map(([name, values]) => [name, Array.from(values)]))"""
_CANVASES = """column => [...Bokeh.documents[0].all_models]
    .filter(model => model.data && (column == "text" ? "align" : "dash") in model.data)
    .flatMap(model => model.data[column].map(cell => typeof cell == "string" ? cell : [...cell]))"""


class Visitor:
    """One browser tab. `faults` gathers errors, and requests that would leave the machine."""

    def __init__(self, browser, address, size=(1366, 768), *, prepare=None, **options):
        """`prepare` is given the page before it loads. `options` are those of `new_page`."""
        self.page = page = browser.new_page(
            viewport={"width": size[0], "height": size[1]}, **options
        )
        page.set_default_timeout(1000 * PATIENCE)
        self.faults = faults = []
        page.on("console", lambda line: line.type == "error" and faults.append(line.text))
        page.on("pageerror", lambda error: faults.append(error.stack or str(error)))
        local = ("http://localhost:", "data:", "blob:")
        page.on("request", lambda sent: sent.url.startswith(local) or faults.append(sent.url))
        if prepare:
            prepare(page)
        page.goto(address)

    def until(self, condition):
        return wait_for(condition, lambda seconds: self.page.wait_for_timeout(1000 * seconds))

    def text(self, words):
        return self.page.get_by_text(words).locator("visible=true").first

    def read(self, words):
        """Wait for some words, and return the whole of the element that holds them."""
        return self.text(words).inner_text()

    def number(self, pattern):
        words = re.compile(pattern + r"\s*([−\d.]+)")
        return float(words.search(self.read(words))[1].replace("−", "-"))

    def button(self, label):
        name = re.compile(rf"^(\W |\d+\s+)?{re.escape(label)}$")
        return self.page.get_by_role("button", name=name).locator("visible=true").first

    def click(self, *labels):
        for label in labels:
            self.button(label).click()

    def control(self, label, part):
        groups = self.page.locator(".bk-input-group", has_text=label)
        return groups.locator(part).locator("visible=true").first

    def slide(self, label, share):
        """Drag a slider's first handle to a share of its length."""
        self.control(label, ".noUi-handle").hover()
        box, mouse = self.control(label, ".noUi-base").bounding_box(), self.page.mouse
        mouse.down()
        mouse.move(box["x"] + share * box["width"], box["y"] + box["height"] / 2)
        mouse.up()

    def type(self, label, value):
        self.control(label, "input").fill(str(value))
        self.control(label, "input").press("Enter")

    def choose(self, label, option):
        self.control(label, "select").select_option(label=option)

    def drop(self, *paths):
        self.page.locator("input[type=file]").set_input_files(paths)

    def download(self, label):
        with self.page.expect_download() as started:
            self.click(label)
        return started.value.suggested_filename, Path(started.value.path()).read_bytes()

    def layer(self, title, name):
        """The columns of a layer of a plot that is in sight, or nothing until there is one."""
        return self.page.evaluate(_LAYER, [title, name])

    def plotted(self, title, name, column="y"):
        return self.layer(title, name).get(column, [])

    def y_range(self, title):
        return self.page.evaluate(_X_RANGE.replace("x_range", "y_range"), title)

    def x_range(self, title):
        return self.page.evaluate(_X_RANGE, title)

    def pixel(self, title, x, y):
        """Where on the screen a plot draws a point."""
        return self.page.evaluate(
            """([title, x, y]) => {
                const view = [...Bokeh.index.all_views()].find(view => view.frame
                    && view.model.title?.text?.startsWith(title) && view.el.checkVisibility())
                const box = view.el.getBoundingClientRect()
                const {x_scale, y_scale} = view.frame
                return [box.x + x_scale.compute(x), box.y + y_scale.compute(y)]
            }""",
            [title, x, y],
        )

    def settle(self):
        """Wait until Bokeh has drawn all that it has been sent."""
        self.page.wait_for_function("Bokeh.index.roots.every(view => view.has_finished())")
        for _ in range(3):
            self.page.evaluate("new Promise(done => requestAnimationFrame(() => setTimeout(done)))")

    def open(self, tab):
        self.click(tab)
        self.read(TABS[tab])
        self.settle()

    def resize(self, width, height):
        self.page.set_viewport_size({"width": width, "height": height})
        self.settle()

    def curves(self):
        """Every line of the marginals and of the lessons' pictures, as text."""
        return str(self.page.evaluate(_CANVASES, "ys"))

    def labels(self):
        return self.page.evaluate(_CANVASES, "text")
