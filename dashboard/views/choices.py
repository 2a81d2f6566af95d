"""Beside the verdict: what the look chose, how to overrule it, and its saved copies."""

import re
from functools import partial
from pathlib import Path
from typing import Any

import panel as pn

from kfcore.checks.look.outliers import OUTLIERS
from kfcore.checks.look.terms import REFUSED, SETTING
from kfcore.data import Toas
from kfcore.reports.exports import file_name
from kfcore.results.glitches import FittedGlitch
from kfcore.results.look import Choice, Look
from kfcore.results.saved import Entry, history
from kfcore.results.text import format_error
from kfcore.settings import OPTIONS
from kfcore.timing.reading import count

from .. import markup, widgets
from ..analysis import Analysis
from ..looks import Looking
from ..places import OVERRULE
from .downloads import Downloads

_MOST_OUTLIERS, _MOST_LISTED = 6, 50
_OPEN = "By the evidence"
_DOMAIN = "domain"


def _why(choice: Choice) -> str:
    if (factor := choice.log10_bayes_factor) is None:
        return choice.reason
    error = f" {format_error(choice.error)}" if choice.error and choice.error >= 0.1 else ""
    return f"log₁₀ B = {factor:z.1f}{error}".replace("-", "−")


def _glitch(glitch: FittedGlitch) -> str:
    """Its own words, with a line for each number."""
    date, *numbers = re.split(r": |, |\n +", str(glitch).removeprefix("Glitch at "))
    return markup.tag("b", date) + "".join(markup.tag("small", line) for line in numbers)


def _chosen(look: Look) -> str:
    terms = "".join(
        f'<li class="{"taken" * c.taken}">{markup.tag("b", c.title[0].upper() + c.title[1:])} '
        f"{'taken in' if c.taken else 'left out'}{markup.tag('small', _why(c))}</li>"
        for c in look.choices
    )
    html = f'<h3>What the data need</h3><ul class="choices">{terms}</ul>' * bool(terms)
    if look.glitches:
        html += "<h3>Glitches</h3>" + "".join(map(_glitch, look.glitches))
    if look.set_aside:
        lines = [f"MJD {mjd}, at {abs(sigma):.0f}σ" for mjd, sigma in look.set_aside]
        listed = "".join(markup.tag("p", line) for line in lines)
        if len(lines) > _MOST_OUTLIERS:
            listed = f"<details><summary>{count(len(lines), 'outlier')}</summary>{listed}</details>"
        html += f"<h3>Set aside as outliers</h3>{listed}"
    if notes := [notice for notice in look.notices if notice.level != "warning"]:
        summary = markup.tag("summary", count(len(notes), "note"))
        html += f"<details>{summary}{markup.notices(notes)}</details>"
    return html


def _menus(look: Look, overruled: Any) -> dict[str, tuple[str, dict[str, Any]]]:
    """Each choice that the user could make otherwise: its title, and its values by their labels."""
    menus: dict[str, tuple[str, dict[str, Any]]] = {}
    if isinstance(look.pulsar, Toas):
        menus[_DOMAIN] = "Fit", {"The TOAs": "toa", "Local frequencies": "frequency"}
    menus[OUTLIERS] = "Outliers", {"Set aside": None, "Keep": False}
    for name, title, taken, factor, _, reason in look.choices:
        if taken or factor is not None or reason == REFUSED or name in overruled:
            is_switch = name in SETTING and OPTIONS[SETTING[name]].type is bool
            forced = {"Take in": True} if is_switch else {}
            options = {_OPEN: None, **forced, "Leave out": False}
            menus[name] = title[0].upper() + title[1:], options
    return menus


class Choices:
    def __init__(self, analysis: Analysis) -> None:
        self._analysis = analysis
        self._text, self._menus = widgets.text(), widgets.column()
        self._shown: object = None
        self._listed: object = ()
        self._overrule = widgets.Fold(OVERRULE, lambda: [self._menus]).panel
        self._downloads, self._command = Downloads(analysis, "look"), widgets.text()
        self._earlier = pn.widgets.Select(
            label="Saved looks", options={}, **widgets.styled(widgets.UNSEEN_LABEL)
        )
        help = "Show the chosen look, with its data and settings."
        reopen = widgets.button("Open", help, self._reopen, max_width=92)
        self._saved = widgets.column(
            widgets.text("<h3>Saved looks</h3>"), widgets.row(self._earlier, reopen), visible=False
        )
        self.panel = widgets.column(
            self._text, self._overrule, self._downloads.panel, self._command, self._saved
        )

    def _reopen(self) -> None:
        self._analysis.open(self._earlier.value)

    def _change(self, name: str, value: Any) -> None:
        assert self._analysis.looking is not None
        if name == _DOMAIN:
            self._analysis.look_again(domain=value)
        else:
            self._analysis.look_again(
                overruled={**self._analysis.looking.request.overruled, name: value}
            )

    def _offer(self, looking: Looking, look: Look) -> None:
        settings, without = looking.request.resolved()
        menus = _menus(look, looking.request.overruled)
        now = {name: getattr(settings, key) or None for name, key in SETTING.items()}
        now |= dict.fromkeys(without, False) | {_DOMAIN: settings.domain}
        if self._shown == (wanted := (menus, now)):
            return
        self._shown, made = wanted, []
        for name, (title, options) in menus.items():
            value = now.get(name)
            options = options if value in options.values() else {"As set": value, **options}
            menu = pn.widgets.Select(label=title, options=options, value=value, **widgets.styled())
            widgets.on_change(menu, partial(self._change, name))
            made.append(menu)
        advice = "A change starts a new look. Cuts, priors and glitch dates come from the sidebar."
        self._menus.objects = [*made, widgets.text(markup.tag("small", advice))]

    def _list(self, entries: list[Entry]) -> None:
        options: dict[str, Path] = {}
        for path, summary, error in entries:
            when = summary.get("created", "")[:19].replace("T", " ")
            label = f"{summary.get('name')}, {summary.get('finding')}, {when}"
            options[f"{path.name} (cannot be read)" if error else label] = path
        widgets.put(self._earlier, options=options, value=next(iter(options.values()), None))
        self._saved.visible = bool(options)

    def update(self, looking: Looking, running: bool) -> None:
        look = looking.look
        self._text.object = _chosen(look) if look else ""
        self._overrule.visible = bool(look or self._menus.objects)
        # While a new look finds its feet, the menus of the last one stay.
        if look and (look.finding or not running):
            self._offer(looking, look)
        done = look if look and look.progress == 1 else None
        self._downloads.offer(done)
        command = markup.tag("code", done.command(file_name(done, "run"))) if done else ""
        summary = "<summary>Command for the best fit</summary>"
        self._command.object = f"<details>{summary}{command}</details>" * bool(done and done.best)
        if self._listed != looking.path:
            self._listed, folder = looking.path, self._analysis.visitor.looks
            self._analysis.background.run(
                "saved looks", lambda _: history(_MOST_LISTED, folder), self._list
            )
