"""The Identifiability tab: the lessons, the simulator and the injection campaigns."""

from collections.abc import Callable
from functools import partial
from typing import Any

import panel as pn

from kfcore.errors import InputError

from .. import widgets
from ..analysis import Analysis, Message
from ..lessons import LESSONS, SIMULATOR
from .injections import InjectionsPage
from .lesson import LessonPage
from .stage import Stage
from .star import StarPage

_STAR, _INJECTIONS = "star", "injections"
_LIST = """
    .bk-btn-group { gap: 0 }
    :host .bk-btn-group .bk-btn.bk-btn-default { justify-content: start; text-align: left;
        min-height: var(--row-height, 24px); padding: 1px 8px;
        border: none !important; border-radius: 4px !important; margin: 0 }
    @media (pointer: coarse) { :host { --row-height: 36px } }
    .bk-btn:not(:focus-visible) { outline: none !important }
    :host .bk-btn-group .bk-btn.bk-btn-default:not(.bk-active) { background: none !important }
"""


class IdentifiabilityView:
    def __init__(self, analysis: Analysis) -> None:
        self._analysis, self._stage = analysis, Stage()
        lessons = {f"{number}  {each.title}": each for number, each in enumerate(LESSONS, 1)}
        lessons[SIMULATOR.title] = SIMULATOR
        self._builders: dict[str, Callable[[], Any]] = {
            _STAR: partial(StarPage, analysis, self._stage, LESSONS[0].slug),
            **{e.slug: partial(LessonPage, analysis, e, self._stage) for e in lessons.values()},
            _INJECTIONS: partial(InjectionsPage, analysis, self._stage),
        }
        titles = ["The star", *lessons, "Injection campaigns"]
        self._pages: dict[str, Any] = {}
        self._page: Any = None

        self._list = pn.widgets.RadioButtonGroup(
            options=dict(zip(titles, self._builders, strict=True)),
            orientation="vertical",
            **widgets.styled(_LIST, widgets.described("Lessons", "label"), margin=(0, 0, 6, 0)),
        )
        widgets.on_change(self._list, partial(setattr, analysis, "lesson"))
        self._controls = widgets.column(styles={"border-top": "1px solid var(--line)"})
        self.main, self.side = self._stage.panel, widgets.column(self._list, self._controls)

    def update(self) -> None:
        analysis = self._analysis
        if (slug := analysis.lesson) not in self._builders:
            if slug:
                analysis.message = Message(f"There is no lesson called {slug!r}.", "warning")
            slug, analysis.lesson, analysis.lesson_state = _STAR, _STAR, {}
        if slug not in self._pages:
            self._pages[slug] = self._builders[slug]()
        if (page := self._pages[slug]) is not self._page:
            if self._page is None:
                self._follow_address(page)
            self._page = page
            analysis.background.cancel("scene")
            widgets.put(self._list, value=slug)
            self._controls.objects = [page.controls]
            page.enter()
        page.update()
        analysis.lesson_state = page.settings.address

    def _follow_address(self, page: Any) -> None:
        try:
            page.settings.follow(self._analysis.lesson_state)
        except InputError as error:
            self._analysis.message = Message(
                f"{error} The link's settings are not used.", "warning"
            )
