"""Pieces of HTML. Every argument is plain text and is escaped, since names are users' text."""

import re
from collections.abc import Iterable, Sequence
from html import escape

from kfcore.data import Notice, warnings_in

from .places import with_directions

_HYPHEN = re.compile(r"-(?=\d)")


def tag(name: str, text: str, css_class: str = "") -> str:
    return f'<{name} class="{css_class}">{escape(text)}</{name}>'


def note(text: str, kind: str = "info", *, lead: str = "") -> str:
    """A coloured strip: info, warning, error or done."""
    return f'<div class="note {kind}">{tag("b", lead)} {escape(with_directions(text))}</div>'


def figure(value: str, after: str = "") -> str:
    """A headline number."""
    return f'<div class="figure">{escape(value.replace("-", "−"))} {tag("span", after)}</div>'


def progress(share: float | None, words: str) -> str:
    value = "" if share is None else f' value="{share:.2f}"'
    return f'<progress aria-label="Progress"{value}></progress>' + tag("small", words)


def table(rows: Sequence[Sequence[str]]) -> str:
    """The first row is the heading."""
    lines = (
        "".join(tag("td" if i else "th", _HYPHEN.sub("−", cell)) for cell in row)
        for i, row in enumerate(rows)
    )
    body = "".join(f"<tr>{line}</tr>" for line in lines)
    return f'<div class="wide"><table>{body}</table></div>'


def key(entries: Iterable[tuple[str, str]]) -> str:
    """A legend, from (colour, label) pairs."""
    marks = (
        f'<span class="entry"><i class="key" style="background:{c}"></i>{escape(label)}</span>'
        for c, label in entries
    )
    return f'<span class="muted">{"".join(marks)}</span>'


def notices(found: Iterable[Notice]) -> str:
    """Warnings first, then a list of the rest."""
    found = list(found)
    warnings = "".join(note(text, "warning") for text in warnings_in(found))
    rest = "".join(tag("li", with_directions(n.text)) for n in found if n.level != "warning")
    return f'{warnings}<ul class="muted">{rest}</ul>'
