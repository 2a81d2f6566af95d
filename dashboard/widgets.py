"""The page's kinds of control, styled alike and each with its sentence of help."""

import json
import operator
from collections.abc import Callable, Mapping
from functools import cache
from importlib.resources import files
from typing import Any

import panel as pn
from bokeh.models import CustomJS, CustomJSTickFormatter

from kfcore.data import DAY

_MARGIN = (4, 0)
_HINT = """
    :host { position: static !important }
    :host(:hover)::after, :host([data-keyboard])::after { content: var(--help);
        position: absolute; left: 0; right: 0; display: block; z-index: 20;
        margin-top: var(--hint-shift, 2px); padding: 3px 8px; border-radius: 4px;
        background: var(--ink); color: var(--paper);
        font-size: 12px; line-height: 1.2; pointer-events: none; animation: wait .6s step-end }
    @keyframes wait { from { opacity: 0 } }
    @media (hover: none) { :host(:hover)::after { display: none } }
"""
# For a control whose purpose the eye can tell, but a screen reader cannot.
UNSEEN_LABEL = """
    label, .bk-slider-title { position: absolute; width: 1px; height: 1px; overflow: hidden;
        clip-path: inset(50%) }
"""
# A slider does not notice a change to its formatter.
_RETITLE_JS = """
    for (const model of cb_obj.document.all_models)
        if (model.format === cb_obj) model.properties.title.change.emit()
"""
_DAYS_JS = f"""
    const days = 10**tick / {DAY}
    const [n, unit] = days < 1 ? [24 * days, "h"] : [days, "d"]
    return `${{tick.toFixed(2)}} · ${{Number(n.toPrecision(3))}} ${{unit}}`
"""


@cache
def asset(name: str) -> str:
    return (files("kfcore_assets") / "page" / name).read_text(encoding="utf-8")


def described(text: str, as_: str = "help") -> str:
    """CSS that holds a control's help or its label, which access.js gives to screen readers."""
    return f":host {{ --{as_}: {json.dumps(text, ensure_ascii=False)} }}"


def caption(text: str, side: str = "after") -> str:
    """CSS for a line of text beside a control. A pane of its own would slow the page's opening."""
    kind, look = "label", "margin-bottom: 2px"
    if side == "after":
        kind, look = "help", "font-size: var(--small); color: var(--muted)"
    return (
        f"{described(text, kind)} :host > div {{ height: auto !important }}"
        f":host::{side} {{ display: block; content: var(--{kind}); line-height: 1.25; {look} }}"
    )


def hint(text: str) -> str:
    """CSS for help on hover or focus. Bokeh's tooltips cover the next button, and can stick."""
    return _HINT + described(text)


def styled(*extra: str, **overrides: Any) -> dict[str, Any]:
    """The keywords that every control takes."""
    stylesheets = [asset("control.css"), *extra]
    common = {"sizing_mode": "stretch_width", "margin": _MARGIN, "stylesheets": stylesheets}
    return common | overrides


def text(html: str = "", *, math: bool = False, **options: Any) -> pn.pane.HTML:
    """A pane for HTML, which must come from `markup` if users' text can reach it."""
    common = {"sizing_mode": "stretch_width", "margin": (2, 0), "stylesheets": [asset("text.css")]}
    return pn.pane.HTML(html, disable_math=not math, **common | options)


def column(*objects: Any, **options: Any) -> pn.Column:
    return pn.Column(*objects, **{"sizing_mode": "stretch_width", "margin": 0} | options)


def row(*objects: Any, **options: Any) -> pn.Row:
    common = {"sizing_mode": "stretch_width", "margin": 0, "styles": {"gap": "6px"}}
    return pn.Row(*objects, **common | options)


def abreast(*objects: Any, **options: Any) -> pn.Row:
    """A row that becomes a column on a phone."""
    return row(*objects, css_classes=["abreast"], **options)


def button(
    label: str, help: str, action: Callable[[], object], **options: Any
) -> pn.widgets.Button:
    widget = pn.widgets.Button(label=label, **styled(hint(help), **options))
    widget.on_click(lambda _: action())
    return widget


def choice(label: str, help: str, options: Mapping[str, Any], **others: Any) -> Any:
    """A few buttons of which one is pressed."""
    look = styled(hint(help), caption(label, "before"))
    return pn.widgets.RadioButtonGroup(options=dict(options), **look | others)


class Slider(pn.widgets.FloatSlider):
    """Reports a move at once. Moves that arrive while the page is busy still merge into one."""

    _debounce = 1


def slider(label: str, help: str, *, shown: str = "tick.toFixed(2)", **options: Any) -> Slider:
    """`shown` is JavaScript that turns `tick` into the text beside the label, or is "days"."""
    code = _DAYS_JS if shown == "days" else f'return ({shown}).replace("-", "−")'
    formatter = CustomJSTickFormatter(code=code)
    formatter.js_on_change("code", CustomJS(code=_RETITLE_JS))
    return Slider(
        label=label, format=formatter, **styled(caption(help), **{"step": 0.01} | options)
    )


def on_change(widget: Any, action: Callable[[Any], object], name: str = "value") -> None:
    """Call `action` with the new value when the user, not the program, changes a widget."""

    def changed(event: Any) -> None:
        if not widget.tags:
            action(event.new)

    widget.param.watch(changed, name)


def put(widget: Any, **values: Any) -> None:
    """Change a widget without calling its `on_change` action."""
    values = {name: value for name, value in values.items() if getattr(widget, name) != value}
    # From Bokeh 3.10, a change to a slider's ends clamps its value, and that comes back as if from
    # the user. So the range widens first and narrows last, and holds the value at every step.
    wider: dict[str, Any] = {}
    narrower: dict[str, Any] = {}
    for name, outwards in (("start", operator.lt), ("end", operator.gt)):
        if name in values:
            end = values.pop(name)
            (wider if outwards(end, getattr(widget, name)) else narrower)[name] = end
    for step in filter(None, [wider, values, narrower]):
        widget.tags.append("program")
        try:
            widget.param.update(**step)
        finally:
            widget.tags.clear()


class Fold:
    """A heading that opens onto further controls, which are built when first needed."""

    _LOOK = """
        :host .bk-btn.bk-btn-default { justify-content: start; text-align: left; padding: 5px 0;
            background: none !important; border: none !important; border-radius: 0;
            border-top: 1px solid var(--line) !important; font-weight: 600 }
    """

    def __init__(self, title: str, build: Callable[[], list[Any]]) -> None:
        self._title, self._build = title, build
        self._button = pn.widgets.Button(label=f"▸ {title}", **styled(self._LOOK, margin=0))
        self._button.on_click(self._toggle)
        self._body = column(visible=False, margin=(0, 0, 8, 0))
        self.panel = column(self._button, self._body)

    def _toggle(self, _: object) -> None:
        if not self._body.objects:
            self._body.objects = self._build()
        self._body.visible = not self._body.visible
        self._button.label = f"{'▾' if self._body.visible else '▸'} {self._title}"
