"""The Identifiability tab: the lessons, the simulator and the injection campaigns."""

from collections.abc import Callable
from functools import partial
from typing import Any

import panel as pn

from .. import widgets
from ..analysis import Analysis, Message
from ..lessons import LESSONS, SIMULATOR
from .injections import InjectionsPage
from .lesson import LessonPage, Stage

_INJECTIONS = "injections"
_LIST = """
    .bk-btn-group { gap: 0 }
    :host .bk-btn-group .bk-btn.bk-btn-default { justify-content: start; text-align: left;
        padding: 2px 8px; border: none !important; border-radius: 4px !important; margin: 0 }
    .bk-btn:not(:focus-visible) { outline: none !important }
    :host .bk-btn-group .bk-btn.bk-btn-default:not(.bk-active) { background: none !important }
"""


class IdentifiabilityView:
    def __init__(self, analysis: Analysis) -> None:
        self._analysis, self._stage = analysis, Stage()
        lessons = {f"{number}  {each.title}": each for number, each in enumerate(LESSONS, 1)}
        lessons[SIMULATOR.title] = SIMULATOR
        self._builders: dict[str, Callable[[], Any]] = {
            lesson.slug: partial(LessonPage, analysis, lesson, self._stage)
            for lesson in lessons.values()
        }
        self._builders[_INJECTIONS] = partial(InjectionsPage, analysis, self._stage)
        self._pages: dict[str, Any] = {}
        self._page: Any = None

        self._list = pn.widgets.RadioButtonGroup(
            options=dict(zip([*lessons, "Injection campaigns"], self._builders, strict=True)),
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
            slug = analysis.lesson = LESSONS[0].slug
        if slug not in self._pages:
            self._pages[slug] = self._builders[slug]()
        if (page := self._pages[slug]) is not self._page:
            self._page = page
            analysis.background.cancel("scene")
            widgets.put(self._list, value=slug)
            self._controls.objects = [page.controls]
            page.enter()
        page.update()
