"""Surveys: every pulsar in a folder, under the paper's three models or with a quick look."""

from collections.abc import Callable, Iterator
from dataclasses import asdict
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

from kfcore.campaigns import summary
from kfcore.campaigns.defaults import SURVEY_SETTINGS, SURVEY_TIMEOUT
from kfcore.campaigns.inputs import (
    Pulsars,
    Reading,
    file_digest,
    fingerprints,
    read_with,
    same_data,
)
from kfcore.campaigns.ledger import Ledger, digest, seed_for
from kfcore.campaigns.processes import Failure
from kfcore.campaigns.rows import Row, describe, fit_row, look_row, notice_cells
from kfcore.campaigns.workers import Workers
from kfcore.data import Toas
from kfcore.files import write_atomically
from kfcore.loading import load
from kfcore.results.saved import SUFFIX, open_saved, safe_name
from kfcore.settings import Settings


def _stem(name: str) -> str:
    """A file name that no other pulsar's name leads to."""
    return name if name == safe_name(name) else f"{safe_name(name)}-{digest(name)[:8]}"


class _Folder:
    """A survey's output. A pulsar is done once its record is written, after its saved result.

    One whose fingerprint has changed is read again, and fitted again only if its data differ.
    """

    def __init__(
        self, out: Path, pulsars: Pulsars, settings: Settings, timeout: float, *, look: bool
    ) -> None:
        self._out, self._timeout, self._look = out, timeout, look
        recipe = asdict(settings) | ({"look": True} if look else {})
        self._ledger = Ledger(
            out, "survey", recipe, defaults=asdict(Settings()), writes=[summary.FILE_NAME]
        )
        self._inputs: dict[str, str | None] = dict(fingerprints(pulsars))
        self._doubted = {name: record for name in pulsars if (record := self._earlier(name))}
        settled = [n for n, record in self._doubted.items() if record["inputs"] == self._inputs[n]]
        self.rows = {name: self._doubted.pop(name)["row"] for name in settled}
        self._summarise()

    def _earlier(self, name: str) -> dict[str, Any] | None:
        if not (record := self._ledger.get(_stem(name))):
            return None
        if record["failure"] is None:
            stands = record["result"] == file_digest(self._out / record["row"]["file"])
        else:
            # Other failures come quickly, and their cause may have gone.
            stands = record["failure"] == "timeout" and record["timeout"] >= self._timeout
        return record if stands else None

    def _summarise(self) -> None:
        # A fingerprint of the first kind always differs, which is no sign of a change.
        older = [r["row"] for r in self._doubted.values() if "fingerprint" not in r]
        summary.write_summary(self._out, [*self.rows.values(), *older], look=self._look)

    def _put(self, name: str, record: dict[str, Any], row: Row) -> Row:
        stamp = {"inputs": self._inputs[name], "fingerprint": 2}
        self._ledger.put(_stem(name), record | stamp | {"row": row})
        self._doubted.pop(name, None)
        self.rows[name] = row
        self._summarise()
        return row

    def confirm(self, name: str, reading: Reading) -> Row | None:
        """The earlier row, if it rests on the data that have just been read."""
        if reading.provisional:
            self._inputs[name] = None
        if not (record := self._doubted.pop(name, None)) or record["failure"]:
            return None
        row = record["row"]
        fitted = open_saved(self._out / row["file"]).pulsar
        if not (isinstance(fitted, Toas) and same_data(fitted, reading.toas)):
            return None
        # What the reading says replaces what it said before, and what the fits said stays.
        said = record.get("reading", notice_cells(fitted.notices))
        says = notice_cells(reading.toas.notices)
        row |= {c: f"{says[c]} {row[c].replace(said[c], '', 1).strip()}".strip() for c in says}
        return self._put(name, record | {"reading": says}, row)

    def add(self, name: str, row: Row, answer: Failure | tuple[Row, bytes]) -> Row:
        file = f"results/{_stem(name)}{SUFFIX}"
        record: dict[str, Any] = {}
        if isinstance(answer, Failure):
            (self._out / file).unlink(missing_ok=True)
            row = {"name": name, "status": answer.reason} | row
            record |= {"failure": answer.kind}
            record |= {"timeout": self._timeout} if answer.kind == "timeout" else {}
        else:
            write_atomically(self._out / file, answer[1])
            row = {"name": name, "status": summary.OK} | row | answer[0] | {"file": file}
            record |= {"failure": None, "result": file_digest(self._out / file)}
        return self._put(name, record, row)


def run_survey(
    pulsars: Pulsars,
    out: Path,
    settings: Settings = SURVEY_SETTINGS,
    *,
    look: bool = False,
    timeout: float = SURVEY_TIMEOUT,
    n_workers: int | None = None,
    scheduler: str | None = None,
    should_stop: Callable[[], bool] = lambda: False,
) -> Iterator[Row]:
    """Yield each pulsar's row of the summary: those already in `out`, then each as it finishes.

    `pulsars` maps names to par and tim files, as `list_pulsars` does. They are always read on this
    machine, so a cluster's workers need none of the files. Reading and fitting may each take
    `timeout` seconds.
    """
    with Workers(n_workers, scheduler, timeout) as workers:
        folder = _Folder(out, pulsars, settings, timeout, look=look)
        work = look_row if look else fit_row
        unread = iter([name for name in pulsars if name not in folder.rows])
        yield from list(folder.rows.values())

        def read_next(count: int) -> None:
            for name in islice(unread, count):
                workers.submit(
                    (name, {}), partial(read_with, partial(load, *pulsars[name])), local=True
                )

        # Reading keeps only just ahead of fitting, so that rows come from the start.
        read_next(workers.n_local)
        for (name, facts), answer in workers.answers(should_stop):
            if not isinstance(answer, Reading):
                yield folder.add(name, facts, answer)
            elif row := folder.confirm(name, answer):
                yield row
            else:
                own = settings.but(seed=seed_for(settings.seed, name))
                workers.submit((name, describe(answer.toas)), partial(work, answer.toas, own))
            if not facts:
                read_next(1)
