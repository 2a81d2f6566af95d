"""Where each setting is on the page, and how to get there from advice that names a command."""

import re

from kfcore.settings import OPTIONS

_FURTHER = "recoveries", "tie_recovery", "glitch_mjd", "fit_f2", "jitter", "dm_noise", "backends"
# The sidebar's folds, with the settings of each row.
FOLDS: dict[str, list[tuple[str, ...]]] = {
    "Windows and cuts": [("window_days", "min_toas"), ("start_mjd", "end_mjd"), ("max_residual",)],
    "Filter start and further terms": [("start",), ("glitch",), *((name,) for name in _FURTHER)],
    "Sampler": [("nlive", "walks"), ("dlogz", "seed")],
}
OVERRULE = "Overrule a choice"

_PLACES = {
    OPTIONS[name].flag: f"“{title}” in the sidebar"
    for title, rows in FOLDS.items()
    for row in rows
    for name in row
} | {
    OPTIONS["exclude_mjd"].flag: "the Data tab",
    "--keep-outliers": f"“{OVERRULE}” in the Verdict tab",
    "kfcore look": "the Verdict tab",
}
_COMMAND = re.compile(r"(?<![\w(-])(?:--[a-z][a-z\d-]*|kfcore look\b)")


def with_directions(text: str) -> str:
    """The library's words, and then the places on the page that do what their commands do."""
    named = (_PLACES[word] for word in _COMMAND.findall(text) if word in _PLACES)
    places = " or ".join(dict.fromkeys(named))
    return f"{text} On this page, use {places}." if places else text
