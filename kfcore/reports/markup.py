"""What the HTML reports share. Each is one file, which runs no script and needs no network."""

import base64
from collections.abc import Iterable, Sequence
from html import escape

from kfcore.reports import style
from kfcore.reports.figures import Drawing

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_CSS = f"""
body {{ margin: 0; background: #f3f5f7; color: {style.DATA};
  font: 15px/1.55 system-ui, -apple-system, "Segoe UI", Roboto, sans-serif; }}
main {{ max-width: 920px; margin: 0 auto; padding: 40px min(48px, 4vw) 56px; background: #fff;
  border-top: 5px solid {style.POSTERIOR}; overflow-wrap: anywhere; }}
h1 {{ margin: 0; font-size: 2.1em; line-height: 1.2; }}
h2 {{ margin: 2em 0 .6em; font-size: 1.15em; break-after: avoid; }}
.lead {{ margin: .3em 0 1em; font-size: 1.1em; }}
.evidence {{ color: {style.POSTERIOR}; font-size: 1.25em; }}
.quiet, figcaption, thead {{ color: #5b6673; }}
p.quiet, figcaption {{ font-size: .9em; }}
.warning {{ margin: .6em 0; padding: .55em .9em; background: #fdf5e3;
  border-left: 4px solid {style.HIGHLIGHT}; }}
.scroll {{ overflow-x: auto; }}
table {{ width: 100%; border-collapse: collapse; font-size: .92em;
  font-variant-numeric: tabular-nums; }}
th, td {{ padding: .42em 1.1em .42em 0; border-bottom: 1px solid #e3e7eb; text-align: left; }}
th {{ font-weight: 600; white-space: nowrap; }}
thead th {{ border-bottom-color: {style.PRIOR}; }}
.scroll td {{ white-space: nowrap; }}
.errors {{ display: inline-grid; margin-left: .2em; font-size: .75em; line-height: 1.1;
  vertical-align: middle; }}
.columns {{ display: grid; grid-template-columns: repeat(auto-fit, minmax(280px, 1fr));
  gap: 0 48px; }}
figure {{ margin: 0; break-inside: avoid; }}
img {{ display: block; max-width: 100%; margin: 0 auto; zoom: 1.3; }}
pre {{ padding: .8em 1em; background: #f3f5f7; white-space: pre-wrap; font-size: .9em; }}
@media print {{ body {{ background: none; font-size: 10pt; }} img {{ zoom: 1; }} }}
"""


def tag(name: str, text: object, kind: str = "") -> str:
    attribute = f' class="{kind}"' if kind else ""
    return f"<{name}{attribute}>{escape(str(text))}</{name}>"


def table(rows: Iterable[Sequence[str]], headings: Sequence[str] = ()) -> str:
    """Each row is a label as text, then cells as HTML."""
    head = "".join(tag("th", heading) for heading in headings)
    body = "\n".join(
        f"<tr>{tag('th', label)}{''.join(f'<td>{cell}</td>' for cell in cells)}</tr>"
        for label, *cells in rows
    )
    return f"<table><thead><tr>{head}</tr></thead><tbody>\n{body}\n</tbody></table>"


def bullets(heading: str, items: Iterable[object]) -> list[str]:
    entries = "".join(tag("li", item) for item in items)
    return [tag("h2", heading), f"<ul>{entries}</ul>"] if entries else []


def facts(heading: str, pairs: Iterable[tuple[str, object]]) -> str:
    return tag("h2", heading) + table((label, escape(str(fact))) for label, fact in pairs)


def figure(drawing: Drawing, value: object) -> str:
    # As images, the figures cannot disturb each other's identifiers and styles.
    title, image = drawing.title, base64.b64encode(drawing.render(value, "svg")).decode()
    return (
        f'{tag("h2", title)}<figure><img alt="{title}" src="data:image/svg+xml;base64,{image}">'
        f"{tag('figcaption', drawing.caption)}</figure>"
    )


def document(name: str, parts: Iterable[str]) -> str:
    return "\n".join(
        [
            '<!doctype html>\n<html lang="en-GB"><head><meta charset="utf-8">',
            f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            '<link rel="icon" href="data:,">',
            tag("title", f"{name} · kfcore"),
            f"<style>{_CSS}</style></head><body><main>",
            *parts,
            "</main></body></html>\n",
        ]
    )
