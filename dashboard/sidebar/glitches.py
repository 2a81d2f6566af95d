"""Asking for glitches: by a search, or by their dates."""

import re
from typing import Any

import panel as pn

from kfcore.settings import AUTO, OPTIONS, Settings

from .. import widgets
from ..analysis import Analysis

_SEARCH = "Look for glitches with the noise refitted, and fit those that pass odds of 100 to 1."
_DATES = "Fit a glitch near each of these dates. Write par to refit only the par file's own."


class GlitchChoices:
    """The widgets show the settings that are in force, or that a search is under way for."""

    def __init__(self, analysis: Analysis) -> None:
        self._analysis = analysis
        self._widgets: list[Any] = []
        self._shown: Settings | None = None

    def controls(self) -> list[Any]:
        look = widgets.styled(widgets.caption(_SEARCH))
        search = pn.widgets.Checkbox(label="Search for glitches", **look)
        look = widgets.styled(widgets.described(_DATES))
        dates = pn.widgets.TextInput(label="Glitches near MJD", placeholder="none", **look)
        self._widgets, self._shown = [search, dates], None
        self.update()
        for widget in self._widgets:
            widgets.on_change(widget, self._changed)
        return self._widgets

    def _changed(self, _: object) -> None:
        search, dates = (widget.value for widget in self._widgets)
        wanted = [*map(OPTIONS["glitch"].read, re.findall(r"[^,;\s]+", dates)), *[AUTO] * search]
        rest = {"glitch_mjd": None} if wanted else {"recoveries": 0, "tie_recovery": False}
        self._analysis.change(glitch=wanted, **rest)
        self._shown = None

    def update(self) -> None:
        if self._widgets and (settings := self._analysis.wanted) is not self._shown:
            self._shown, (search, dates) = settings, self._widgets
            widgets.put(search, value=AUTO in settings.glitch)
            named = (str(each).removesuffix(".0") for each in settings.glitch if each != AUTO)
            widgets.put(dates, value=", ".join(named))
