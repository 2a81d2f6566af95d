import csv
import io
import re
from dataclasses import replace

import numpy as np
import pytest

from kfcore.reports.csv_files import envelope_csv, rows_csv, samples_csv, summary_csv
from kfcore.reports.latex import quote_maths, summary_latex
from kfcore.reports.wording import quote
from tests.reports.results import AWKWARD, awkward, fitted


def records(text):
    return list(csv.DictReader(io.StringIO(text)))


def column(text, name):
    return [float(record[name]) for record in records(text)]


def latex_row(result, start):
    (row,) = [line for line in summary_latex(result).splitlines() if line.strip().startswith(start)]
    return row.removesuffix(r" \\").split(" & ")


def test_samples_and_spins_keep_every_digit():
    result = fitted("real")
    samples, spins = samples_csv(result), envelope_csv(result)
    for name, values in result.samples.items():
        np.testing.assert_array_equal(column(samples, name), values)
    np.testing.assert_array_equal(column(spins, "crust_median_rad_s"), result.envelope.crust[2])
    lowest = column(spins, "superfluid_minus_2sigma_rad_s")
    np.testing.assert_array_equal(lowest, result.envelope.superfluid[0])
    assert "superfluid" not in envelope_csv(fitted("white"))


def test_with_nothing_free_the_fixed_values_are_the_sample():
    assert column(samples_csv(fitted("fixed")), "Qc") == [1e-23]


def test_a_limit_has_no_value_in_the_summary():
    result = fitted("real")
    rows = {record["quantity"]: record for record in records(summary_csv(result))}
    limit, measured, flat = rows["log10_Qc"], rows["spindown"], rows["lag"]
    assert (limit["verdict"], limit["value"], limit["lower_limit"]) == ("upper limit", "", "")
    below = np.log10(result.samples["Qc"]) < float(limit["upper_limit"])
    assert below.mean() == pytest.approx(0.95, abs=0.002)
    assert float(measured["value"]) == pytest.approx(-2.4475e-12, abs=2e-16)
    assert flat["value"] == flat["lower_limit"] == flat["upper_limit"] == ""
    assert ["ridge" in rows[key]["note"] for key in ("log10_Qs", "log10_Qinf")] == [True, False]
    assert (rows["efac"]["verdict"], rows["efac"]["value"]) == ("fixed", "1.0")
    assert float(rows["log10_evidence"]["error"]) == result.log10_evidence_error


def test_timing_terms_reach_both_summaries():
    result = fitted("toas")
    f0 = result.timing[0]
    (row,) = [record for record in records(summary_csv(result)) if record["quantity"] == "F0"]
    assert (float(row["value"]), float(row["error"]), row["unit"]) == (f0.value, f0.error, "Hz")
    value, error = map(float, latex_row(result, "F0")[-1].strip("$").split(r"\pm"))
    assert (value, error) == pytest.approx((f0.value, f0.error), rel=0, abs=0.05 * f0.error)


@pytest.mark.parametrize("text", ["=1+1", "+1+1", "-1+1", "@SUM(A1)", "\t=1", "\r=1", " =1"])
def test_a_formula_is_text_in_csv_but_a_negative_number_is_a_number(text):
    (record,) = records(rows_csv(["name", "x"], [[text, -1.5]]))
    assert record["name"].startswith("'")
    assert record["name"].endswith(text.strip())
    assert record["x"] == "-1.5"


@pytest.mark.parametrize(
    ("key", "verdict", "quantiles", "expected"),
    [
        ("log10_tau", "measured", (6.571, 7.208, 7.884), "7.21_{-0.64}^{+0.68}"),
        ("log10_tau", "measured", (6.9979, 7.0, 7.0031), "7.0000_{-0.0021}^{+0.0031}"),
        ("log10_tau", "lower limit", (6.571, 7.208, 7.884), "> {6.57}"),
        ("log10_Qc", "upper limit", (-29.6, -26.4, -23.591), "< {-23.59}"),
        ("log10_r", "weakly constrained", (-1.5, 0, 1.25), r"-1.50\ \mathrm{to}\ {1.25}"),
        (
            "spindown",
            "measured",
            (-2.4489e-12, -2.4475e-12, -2.4465e-12),
            r"-2.4475_{-0.0014}^{+0.0010} \times 10^{-12}",
        ),
        ("lag", "upper limit", (-9e-4, -5e-4, -1.23e-4), r"< {-1.2} \times 10^{-4}"),
    ],
)
def test_what_is_quoted(key, verdict, quantiles, expected):
    numbers = dict(zip(("q05", "median", "q95"), quantiles, strict=True))
    marginal = replace(fitted("real").parameters[key], verdict=verdict, **numbers)
    assert quote_maths(quote(marginal)) == expected


def test_the_latex_table_states_limits_and_priors():
    result = fitted("real")
    _, unit, prior, limit = latex_row(result, r"$\log_{10} Q_\mathrm{c}$")
    assert (unit, prior) == ("rad$^{2}$ s$^{-3}$", r"$\log\mathcal{U}(10^{-30}, 10^{-16})$")
    assert limit == f"$< {{{result.parameters['log10_Qc'].q95:.2f}}}$"
    assert latex_row(result, r"$\langle\Omega")[-2:] == [
        r"$\mathcal{U}(-10^{-3}, 10^{-3})$",
        "unconstrained",
    ]
    assert latex_row(fitted("fixed"), r"$Q_\mathrm{c}$")[-2:] == ["fixed", "$10^{-23}$"]


@pytest.mark.parametrize("case", ["real", "toas", "fixed", "both spins", "awkward"])
def test_latex_is_plain_and_balanced(case):
    result = awkward() if case == "awkward" else fitted(case)
    code = re.sub(r"(?m)^%.*\n", "", summary_latex(result))
    bare = re.sub(r"\\[\\{}$%&_]", "", code)
    assert code.startswith(r"\begin{table*}")
    assert code.isascii()
    assert "%" not in bare
    assert bare.count("{") == bare.count("}")
    assert bare.count("$") % 2 == 0
    assert {line.count("&") for line in bare.splitlines()} == {0, 3}


def test_a_name_stays_text():
    result = awkward()
    assert r"\$\textbackslash{}bad\{ 50\% a\_b \& c" in summary_latex(result)
    assert {record["pulsar"].strip() for record in records(summary_csv(result))} == {f"'{AWKWARD}"}
