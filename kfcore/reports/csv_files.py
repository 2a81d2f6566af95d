"""Samples, tracks and summaries as CSV, with every digit kept."""

import csv
import io
from collections.abc import Iterable, Mapping, Sequence

from kfcore.data import Array
from kfcore.inference.likelihood import Track
from kfcore.inference.result import Result

_LEVELS = ("minus_2sigma", "minus_1sigma", "median", "plus_1sigma", "plus_2sigma")


def rows_csv(heading: Iterable[str], rows: Iterable[Sequence[object]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([list(heading), *rows])
    return text.getvalue()


def _columns_csv(columns: Mapping[str, Array]) -> str:
    return rows_csv(columns, zip(*(values.tolist() for values in columns.values()), strict=True))


def samples_csv(result: Result) -> str:
    """Equally weighted samples: values in SI units, not logarithms."""
    return _columns_csv(result.samples)


def track_csv(track: Track) -> str:
    """The estimates at fixed parameters, about the data's reference line."""
    columns = {"mjd": track.mjd}
    for name, unit, band in (
        ("crust", "rad_s", track.crust),
        ("superfluid", "rad_s", track.superfluid),
        ("timing_noise", "s", track.timing_noise),
    ):
        if band is not None:
            columns |= {f"{name}_{unit}": band.mean, f"{name}_sigma_{unit}": band.sigma}
    return _columns_csv(columns)


def envelope_csv(result: Result) -> str:
    """The spins over the whole posterior, about the data's reference line."""
    envelope = result.envelope
    columns = {"mjd": envelope.mjd}
    for name, rows in (("crust", envelope.crust), ("superfluid", envelope.superfluid)):
        if rows is not None:
            columns |= {f"{name}_{at}_rad_s": row for at, row in zip(_LEVELS, rows, strict=True)}
    return _columns_csv(columns)
