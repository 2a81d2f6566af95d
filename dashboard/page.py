"""One browser tab's page: its layout, its address, and the clock that keeps it up to date."""

import json
import re
import time
from base64 import b64encode
from collections.abc import Callable
from typing import Any, Protocol
from urllib.parse import urlencode

import panel as pn
from bokeh.events import ConnectionLost, DocumentReady
from bokeh.models import CustomJS, DataTable, Spacer

from . import widgets
from .analysis import Analysis, Message
from .serve import serving_fault
from .sidebar.run_bar import RunBar
from .sidebar.sidebar import Sidebar
from .tuning import return_memory, send_at_once, tune_process
from .views.data import DataView
from .views.heading import Heading, MessageBar
from .views.identifiability import IdentifiabilityView
from .views.posterior import PosteriorView
from .views.survey import SurveyView
from .views.track import TrackView
from .views.verdict import VerdictView
from .visitors import COOKIE, identify

tune_process()


class View(Protocol):
    main: Any
    side: Any

    def update(self) -> None:
        """Catch up with the analysis. This is called often, so with no change it must be quick."""


TABS: dict[str, Callable[[Analysis], View]] = {
    "verdict": VerdictView,
    "track": TrackView,
    "posterior": PosteriorView,
    "data": DataView,
    "identifiability": IdentifiabilityView,
    "survey": SurveyView,
}
_OWN_SIDEBAR = ("identifiability", "survey")
# What else an address may hold beside a lesson's settings. Mail and forums add the last three.
_OWN_KEYS = re.compile(r"(lesson|tab|page|run|look|bokeh-.*|utm_.*|fbclid|gclid)$")
_TICK_MS = 40
_MOST_RUNS = 12
_PATIENCE_SECONDS = 0.25
# The browser is told this often that the server is still there.
_BEAT_SECONDS = 3
_SCRIPTS = ("shadows.js", "access.js", "page.js", "shortcuts.js")


class _Template(pn.Template):
    def __repr__(self) -> str:
        # Panel asks for this as each root is added, and describing them all takes 0.2 s.
        return "kfcore"


class Page:
    def __init__(self) -> None:
        pn.extension("mathjax", "filedropper")
        self._document = document = pn.state.curdoc
        request = document.session_context and document.session_context.request
        self._analysis = analysis = Analysis(identify(request))
        self._first_problem = analysis.problem
        self._follow({k: v[-1].decode(errors="replace") for k, v in pn.state.session_args.items()})
        if fault := serving_fault():
            analysis.message = Message(fault, "warning")

        self._views: dict[str, View] = {}
        self._holders = {f"{t}_{part}": widgets.column() for t in TABS for part in ("main", "side")}
        self._shared: dict[str, Any] = {
            "sidebar": Sidebar(analysis),
            "run_bar": RunBar(analysis),
            "heading": Heading(analysis),
            "message": MessageBar(analysis),
        }
        self._nav = pn.widgets.RadioButtonGroup(
            options={tab.capitalize(): tab for tab in TABS},
            margin=0,
            sizing_mode="stretch_width",
            stylesheets=[widgets.asset("nav.css"), widgets.described("Tabs", "label")],
        )
        widgets.on_change(self._nav, lambda tab: setattr(analysis, "tab", tab))
        # Panel's own location would add a step to the browser's history at every change.
        self._address = Spacer(visible=False)
        self._address.js_on_change("tags", CustomJS(code="kfcore.heard(...cb_obj.tags)"))
        document.js_on_event(ConnectionLost, CustomJS(code="kfcore.lost()"))
        self._tick()
        # Unless the filter is still being compiled, the page opens with its fit already drawn.
        analysis.background.wait("best fit", _PATIENCE_SECONDS)
        self._tick()

        if document.session_context:
            # A plot misses any change that reaches the browser while it is being built.
            document.on_event(DocumentReady, self._start_clock)
            document.on_session_destroyed(lambda _: analysis.background.close())
            document.on_session_destroyed(lambda _: return_memory())

    def serve(self) -> None:
        # Otherwise Bokeh walks the whole document again for each root.
        with self._document.models.freeze():
            self._template().servable(title="kfcore")

    def _template(self) -> pn.Template:
        roots = {name: part.panel for name, part in self._shared.items()} | self._holders
        # Panel sends the script for tables only to a page that opens with one, and tabs come later.
        unseen = self._address, DataTable(visible=False)
        roots["nav"] = widgets.row(self._nav, *(pn.pane.Bokeh(m, margin=0) for m in unseen))
        template = _Template(widgets.asset("page.html"), items=roots, location=False)
        visitor = self._analysis.visitor
        logo = b64encode(widgets.asset("logo.svg").encode()).decode()
        for name, value in {
            "logo": f"data:image/svg+xml;base64,{logo}",
            "page_css": widgets.asset("page.css"),
            "shadow_css": json.dumps(widgets.asset("shadows.css")),
            "scripts": [widgets.asset(name) for name in _SCRIPTS],
            "cookie": visitor.key and f"{COOKIE}={visitor.key}",
            "tab": self._analysis.tab,
            "tabs": list(TABS),
            "own_sidebar": _OWN_SIDEBAR,
        }.items():
            template.add_variable(name, value)
        return template

    def _follow(self, query: dict[str, str]) -> None:
        """Open what the address names."""
        analysis = self._analysis
        visitor, resumed = analysis.visitor, analysis.resume(query.get("page", ""))
        with analysis.reporting():
            if query.get("look") and not resumed:
                analysis.open(visitor.saved_run(query["look"], visitor.looks))
            elif query.get("run") and not resumed:
                analysis.open(*map(visitor.saved_run, query["run"].split(",")[:_MOST_RUNS]))
        analysis.lesson = query.get("lesson", "")
        if analysis.lesson:
            analysis.lesson_state = {k: v for k, v in query.items() if not _OWN_KEYS.match(k)}
        tab = query.get("tab", "identifiability" if analysis.lesson else "track").lower()
        if tab in TABS:
            analysis.tab = tab
        else:
            analysis.message = Message(f"There is no tab called {tab!r}.", "warning")

    def _query(self) -> str:
        analysis = self._analysis
        if analysis.tab == "identifiability":
            query = {"lesson": analysis.lesson, **analysis.lesson_state}
        else:
            query = {} if analysis.tab == "track" else {"tab": analysis.tab}
        looking, begun = analysis.looking, analysis.run or analysis.outcome.results
        if begun or looking or analysis.problem is not self._first_problem:
            query["page"] = analysis.token
        if analysis.tab == "verdict" and looking and looking.path:
            query["look"] = looking.path.stem
        if analysis.outcome.paths and analysis.outcome.paths[0].parent == analysis.visitor.runs:
            query["run"] = ",".join(path.stem for path in analysis.outcome.paths)
        return "?" + urlencode(query) if query else ""

    def _view(self, tab: str) -> View:
        """A tab is built when it is first opened."""
        if tab not in self._views:
            view = self._views[tab] = TABS[tab](self._analysis)
            view.update()
            self._holders[f"{tab}_main"].sizing_mode = view.main.sizing_mode
            self._holders[f"{tab}_main"].objects = [view.main]
            self._holders[f"{tab}_side"].objects = [view.side]
        return self._views[tab]

    def _start_clock(self, _: DocumentReady) -> None:
        def tick() -> None:
            # A closed page must stop keeping its run alive.
            if self._document.session_context.session.connection_count:
                # Panel and Bokeh send changes by different routes, which can overtake each other.
                with pn.io.hold():
                    self._tick()

        def wake(*_: object) -> None:
            self._document.add_next_tick_callback(tick)

        def heard(event: Any) -> None:
            # Only a change that comes from the browser has a setter.
            if event.setter is not None and self._analysis.looking:
                self._analysis.looking.give_way()

        send_at_once(self._document)
        self._document.on_change(heard)
        self._document.add_periodic_callback(tick, _TICK_MS)
        self._analysis.background.wake = wake
        self._analysis.param.watch(wake, "problem")

    def _tick(self) -> None:
        analysis = self._analysis
        analysis.background.deliver()
        analysis.collect()
        with analysis.reporting():
            self._view(analysis.tab).update()
        for part in self._shared.values():
            with analysis.reporting():
                part.update()
        widgets.put(self._nav, value=analysis.tab)
        self._address.tags = [analysis.tab, self._query(), time.monotonic() // _BEAT_SECONDS]
