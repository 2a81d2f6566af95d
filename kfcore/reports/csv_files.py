"""Samples, tracks and summaries as CSV, with every digit kept."""

import csv
import io
import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from kfcore.data import Array
from kfcore.likelihood.track import Track
from kfcore.models.model import CRUST
from kfcore.parameters import State
from kfcore.reports.wording import RIDGE_MARK, one_line
from kfcore.results.marginals import QUANTILES, Marginal
from kfcore.results.result import Result

_LEVELS = ("minus_2sigma", "minus_1sigma", "median", "plus_1sigma", "plus_2sigma")
_SUMMARY = (
    *("pulsar", "quantity", "unit", "verdict", "value", "error", "lower_limit", "upper_limit"),
    *(*QUANTILES, "peak", "fwhm", "fwhm_low", "fwhm_high", "prior", "epoch_mjd", "note"),
)


def _inert(cell: object) -> object:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    if not isinstance(cell, str):
        return cell
    cell = one_line(cell)
    return f"'{cell}" if cell.lstrip().startswith(("=", "+", "-", "@")) else cell


def rows_csv(heading: Iterable[str], rows: Iterable[Sequence[object]]) -> str:
    """A table in which text stays text. Give numbers as numbers, and None for an empty cell."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerows(map(_inert, row) for row in (heading, *rows))
    return text.getvalue()


def _columns_csv(columns: Mapping[str, Array]) -> str:
    return rows_csv(columns, zip(*(values.tolist() for values in columns.values()), strict=True))


def samples_csv(result: Result) -> str:
    """Equally weighted samples: values in SI units, not logarithms.

    With nothing free, the fixed values are the only sample.
    """
    fixed = {name: np.array([value]) for name, value in result.posterior.fixed.items()}
    return _columns_csv(result.samples or fixed)


def _heading(state: State, *words: str) -> str:
    """Such as crust_sigma_rad_s."""
    unit = unicodedata.normalize("NFKC", state.unit.replace("⁻¹", "").replace("⁻", ""))
    return "_".join([state.name, *words, *re.findall(r"\w+", unit)])


def track_csv(track: Track) -> str:
    """The estimates at fixed parameters, about the data's reference line."""
    columns = {"mjd": track.mjd}
    bands = [(CRUST, track.crust), *((state, track.hidden[state.name]) for state in track.states)]
    bands += [(State("timing_noise", unit="s"), track.timing_noise)] if track.timing_noise else []
    for state, band in bands:
        columns |= {_heading(state): band.mean, _heading(state, "sigma"): band.sigma}
    return _columns_csv(columns)


def envelope_csv(result: Result) -> str:
    """The spins over the whole posterior, about the data's reference line."""
    envelope = result.envelope
    columns = {"mjd": envelope.mjd}
    for state in (CRUST, *envelope.states):
        rows = envelope.hidden.get(state.name, envelope.crust)
        columns |= {_heading(state, at): row for at, row in zip(_LEVELS, rows, strict=True)}
    return _columns_csv(columns)


def _quotable(marginal: Marginal) -> dict[str, float]:
    return {
        "measured": {"value": marginal.median},
        "lower limit": {"lower_limit": marginal.q05},
        "upper limit": {"upper_limit": marginal.q95},
    }.get(marginal.verdict, {})


def summary_csv(result: Result) -> str:
    """A row per quantity. `value` is empty unless it was measured or fixed; limits are at 95%."""
    data, priors = result.data, result.posterior.priors
    rows: list[dict[str, object]] = [
        {
            "quantity": key,
            "unit": marginal.parameter.unit_for(data.unit),
            "prior": str(priors.get(marginal.parameter.name, "")),
            "note": RIDGE_MARK if result.posterior.follows_ridge(marginal.parameter.name) else None,
            **marginal.to_dict(),
            **_quotable(marginal),
        }
        for key, marginal in result.parameters.items()
    ]
    for name, value in result.posterior.fixed.items():
        unit = result.posterior.quantities[name].unit_for(data.unit)
        rows.append({"quantity": name, "unit": unit, "verdict": "fixed", "value": value})
    rows += [{"quantity": estimate.name, **estimate._asdict()} for estimate in result.estimates]
    if result.tie:
        factor, error = result.tie
        rows.append({"quantity": "log10_bayes_factor_tied", "value": factor, "error": error})
    evidence = {"value": result.log10_evidence, "error": result.log10_evidence_error}
    rows.append({"quantity": "log10_evidence", **evidence})
    return rows_csv(_SUMMARY, ([data.name, *map(row.get, _SUMMARY[1:])] for row in rows))
