"""Choosing a pulsar: a bundled one, one in KFCORE_DATA, dropped files, or one from UTMOST."""

import time
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import panel as pn

from kfcore import environment
from kfcore.data import Pulsar
from kfcore.errors import AmbiguousInputError, InputError
from kfcore.loading import UTMOST_PREFIX, load
from kfcore.results.saved import Saved
from kfcore.timing import downloads
from kfcore.timing.examples import EXAMPLES
from kfcore.timing.folders import list_pulsars
from kfcore.timing.reading import MAX_BYTES

from .. import widgets
from ..analysis import Analysis, Message
from ..uploads import Inbox, IncompleteError

_CHUNK_BYTES = 1_000_000
# Files dropped together arrive one by one. They are read once none has come for this long.
_QUIET_SECONDS = 0.3
_MOST_REMEMBERED = 8
_DROP_ZONE = """
    .filepond--root { height: 44px !important; margin: 0; font-family: var(--font);
        background: none !important }
    .filepond--root .filepond--drop-label { min-height: 44px; height: 44px; opacity: 1 !important;
        transform: none !important; visibility: visible !important }
    .filepond--drop-label label { font-size: 0 !important; cursor: pointer }
    .filepond--drop-label label::after { font-size: 12.5px; color: var(--muted); line-height: 1.25;
        white-space: normal; display: block; padding: 0 8px;
        content: "Drop a par and tim, a frequency table or a saved run, or click" }
    .filepond--list-scroller, .filepond--panel { display: none !important }
    .filepond--root .filepond--drop-label { border: 1px dashed var(--edge); border-radius: 5px;
        background: var(--field) !important; box-sizing: border-box }
    .filepond--root:focus-within .filepond--drop-label { outline: 2px solid var(--accent) }
"""


class Dropper(pn.widgets.FileDropper):
    """Refuses an oversized file at its first chunk. Panel checks sizes in the browser only."""

    def __init__(self, refuse: Callable[[str], None]) -> None:
        options = {"multiple": True, "previews": [], "chunk_size": _CHUNK_BYTES, "width": None}
        super().__init__(**options, **widgets.styled(_DROP_ZONE, height=46))
        self._refuse, self._heard = refuse, 0.0

    def _process_event(self, event: Any) -> None:
        self._heard, data = time.monotonic(), event.data
        if data.get("total_chunks", 0) <= MAX_BYTES // _CHUNK_BYTES + 1:
            super()._process_event(event)
        elif data["chunk"] == 1:
            self._refuse(data["name"])

    def take(self) -> dict[str, bytes]:
        """The files of a finished drop, once."""
        if not self.value or self._file_buffer or time.monotonic() < self._heard + _QUIET_SECONDS:
            return {}
        files = {n: c.encode() if isinstance(c, str) else c for n, c in self.value.items()}
        self.value.clear()
        return files


def named_pulsars() -> dict[str, tuple[Any, ...]]:
    """The arguments of `load` for each pulsar in KFCORE_DATA."""
    folder = environment.data_folder()
    return dict(list_pulsars(folder)) if folder else {}


class Source:
    def __init__(self, analysis: Analysis) -> None:
        self._analysis, self._inbox = analysis, Inbox()
        self._sources: dict[str, tuple[Any, ...]] = {
            f"{name} (bundled)": (name,) for name in EXAMPLES
        }
        with analysis.reporting():
            self._sources |= named_pulsars()
        self._loaded: dict[str, Pulsar] = {}
        self._select = pn.widgets.Select(
            label="Pulsar",
            description="The bundled examples, the pulsars in KFCORE_DATA, and those loaded here.",
            options=list(self._sources),
            **widgets.styled(),
        )
        widgets.on_change(self._select, self._chosen)
        self._drop_zone = widgets.column(Dropper(self._refuse))
        self.panel = widgets.column(self._select, self._drop_zone)

    def fetch_controls(self) -> list[Any]:
        name = pn.widgets.TextInput(
            label="Name of the pulsar",
            placeholder="J1644-4559",
            **widgets.styled(widgets.UNSEEN_LABEL),
        )

        def fetch() -> None:
            text = name.value_input or name.value
            self._load(text, partial(load, UTMOST_PREFIX + text))

        name.param.watch(lambda _: fetch(), "enter_pressed")
        help = "Download this pulsar from the UTMOST timing release (Lower et al. 2020)."
        return [widgets.row(name, widgets.button("Fetch", help, fetch, max_width=64))]

    def update(self) -> None:
        if dropped := self._drop_zone[0].take():
            self._inbox = self._inbox.adding(dropped)
            self._read({})
        if not self._analysis.background.busy("load"):
            label = self._label(self._analysis.problem.pulsar)
            widgets.put(self._select, options=list(self._sources | self._loaded), value=label)
        elif (text := downloads.progress()) and self._analysis.message != Message(text):
            self._analysis.message = Message(text)

    def _label(self, pulsar: Pulsar) -> str:
        """Its entry in the list, which it joins if it is new."""
        for label, known in self._loaded.items():
            if known is pulsar:
                return label
        origins = {tuple(map(str, source)): label for label, source in self._sources.items()}
        label, copy = origins.get(pulsar.origin, ""), 1
        while not label:
            label = f"{pulsar.name} (loaded)" if copy == 1 else f"{pulsar.name} (loaded, {copy})"
            if label in self._loaded or label in self._sources:
                label, copy = "", copy + 1
        self._loaded = dict([*self._loaded.items(), (label, pulsar)][-_MOST_REMEMBERED:])
        return label

    def _chosen(self, label: str) -> None:
        if label in self._sources:
            self._load(label, partial(load, *self._sources[label]))
        else:
            self._load(label, partial(self._loaded.__getitem__, label))

    def _load(self, what: str, read: Callable[[], Pulsar]) -> None:
        self._analysis.load(what, read, self._analysis.show)

    def _refuse(self, name: str) -> None:
        self._analysis.fail(InputError(f"{name} is over the limit of {MAX_BYTES // 10**6} MB."))
        # Without its widget, the browser sends no more of the file.
        self._drop_zone.objects = [Dropper(self._refuse)]

    def _read(self, answers: Mapping[str, str]) -> None:
        analysis = self._analysis

        def show(found: Pulsar | Saved) -> None:
            self._inbox = replace(self._inbox, done=True)
            if isinstance(found, Saved):
                analysis.show_saved(found)
            else:
                analysis.show(found)

        def failed(error: Exception) -> None:
            if isinstance(error, AmbiguousInputError):
                options = {
                    label: partial(self._read, {**answers, error.option: value})
                    for value, label in error.choices.items()
                }
                analysis.message = Message(error.question, "warning", options)
            elif isinstance(error, IncompleteError):
                analysis.message = Message(str(error))
            else:
                analysis.fail(error)

        analysis.load("the files", partial(self._inbox.read, answers), show, failed)
