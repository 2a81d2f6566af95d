"""Errors and times as papers write them, and Jodrell Bank's monthly ephemeris."""

import re

import numpy as np
import pytest

from kfcore.errors import AmbiguousInputError, InputError
from tests.timing.tables.samples import hertz, said


def rows(header, cell, separator=","):
    return "\n".join([header, *(f"{55000 + day}{separator}{cell}" for day in range(3)), ""])


@pytest.mark.parametrize("separator", [";", " "])
@pytest.mark.parametrize("header", ["", "MJD freq"])
@pytest.mark.parametrize(
    ("cell", "error"),
    [
        ("29.7012(3)", 3e-4),
        ("29,7012(3)", 3e-4),
        ("29.7012 (13)", 13e-4),
        ("29.701200(13)", 13e-6),
        ("29.7012(0.0013)", 13e-4),
        ("2.97012(3)e1", 3e-4),
        ("2.97012e1(3)", 3e-4),
        ("297.012(3)×10⁻¹", 3e-4),
        ("29.7012±0.0003", 3e-4),
        ("29.7012 ± 3e-4", 3e-4),
        ("29.7012+/-0.0003", 3e-4),
        ("(2.97012±0.00003)e1", 3e-4),
        ("29.7012(+4/-2)", 3e-4),
        ("29.7012 +0.0004 -0.0002", 3e-4),
        ("29.7012^+0.0004_-0.0002", 3e-4),
        ("$29.7012_{-0.0002}^{+0.0004}$", 3e-4),
        ("29701.2(3) mHz", 3e-4),
    ],
)
def test_an_error_within_the_cell_of_its_value(read, header, separator, cell, error):
    star = read(rows(header.replace(" ", separator), cell, separator))
    np.testing.assert_allclose(hertz(star), [[29.7012] * 3, [error] * 3], rtol=1e-12)
    assert ("asymmetric" in said(star)) == (cell.count("+") > cell.count("+/-"))


def test_each_bracket_counts_in_the_digits_of_its_own_period(read):
    star = read("Epoch,P (ms),F1\n55000(4),33.40(2),-3.7(1)e-10\n55010(5),33.4012(15),-3.7(1)e-10")
    periods, errors = np.array([33.4e-3, 33.4012e-3]), np.array([2e-5, 1.5e-6])
    np.testing.assert_allclose(hertz(star), [1 / periods, errors / periods**2], rtol=1e-12)
    assert star.mjd.tolist() == [55000, 55010]
    with pytest.raises(InputError, match="line 2: the error is missing"):
        read("55000 29.71(2)\n55001 29.72\n55002 29.73(2)")


def test_a_heading_shared_by_a_value_and_its_error_keeps_its_unit(read):
    spins, errors = hertz(read(rows("MJD  Frequency (mHz)", "3.5312 ± 0.0002", " ")))
    assert (spins[0], errors[0]) == pytest.approx((3.5312e-3, 2e-7), rel=1e-12)


@pytest.mark.parametrize(
    "names",
    [
        "err_lo,err_hi",
        "E_freq,e_freq",
        "+err,-err",
        "err_down,err_up",
        "error (+),error (-)",
        "sigma_minus (Hz),sigma_plus (Hz)",
    ],
)
def test_asymmetric_errors_in_two_columns_are_averaged(read, names):
    star = read(rows(f"mjd,freq,{names}", "29.7012,0.0004,-0.0002"))
    assert hertz(star)[1] == pytest.approx(3e-4)
    assert "asymmetric" in said(star, "info")
    assert "up to 9 times" in said(read(rows(f"mjd,freq,{names}", "29.7012,9e-4,1e-4")), "warning")


def test_one_side_alone_is_a_warning(read):
    assert "for both sides" in said(read(rows("mjd,freq,err_lo", "29.7012,0.0004")), "warning")


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("freq (kHz),err (Hz)", "0.0025,1e-5"),
        ("freq (10^3 Hz),err [1/d]", "0.0025,0.864"),
        ("period (min),err (ms)", "0.0066666666666666667,0.0016"),
    ],
)
def test_rarer_units_in_a_heading(read, header, cells):
    np.testing.assert_allclose(hertz(read(rows(f"mjd,{header}", cells))), [[2.5] * 3, [1e-5] * 3])


@pytest.mark.parametrize(
    "text",
    [
        rows("# Frequencies in mHz\nmjd,freq,err", "3.5312,0.0002"),
        rows(r"\caption{In mHz} \begin{tabular}{ccc} MJD & $\nu$ \\", r"3.5312(2) \\", "&")
        + r"\end{tabular}",
    ],
)
def test_millihertz_in_a_remark_is_asked_about(read, text):
    with pytest.raises(AmbiguousInputError, match=r"--units .*mHz"):
        read(text)


def test_unnamed_asymmetric_errors_can_be_pointed_out(read):
    text = rows("", "29.7012,0.0004,0.0002")
    with pytest.raises(AmbiguousInputError, match="columns"):
        read(text)
    assert hertz(read(text, columns="1,2,3,4"))[1] == pytest.approx(3e-4)


@pytest.mark.parametrize("header", ["", "year,freq,err", "Epoch (yr),freq,err"])
def test_decimal_years(read, header):
    text = f"{header}\n2015.0000,7.500000001,1e-9\n2016.5000,7.500000002,1e-9\n"
    star = read(text)
    # 2016 has 366 days, and began on MJD 57388. J2000.0 is MJD 51544.5.
    assert star.mjd.tolist() == [57023, 57388 + 183]
    assert "decimal years" in said(star, "info") and not said(star, "warning")
    assert read(text, time_units="jyear").mjd[0] == 51544.5 + 15 * 365.25
    assert "0.5 days out" in said(read(text.replace("7.500000002", "7.4999")), "warning")
    with pytest.raises(InputError, match="decimal year"):
        read(text.replace(".5000,", ","))


def test_errors_in_last_digits_are_never_guessed(read):
    text = "mjd,nu,err\n55000,29.700010,2\n55001,29.70002,12\n"
    with pytest.raises(AmbiguousInputError, match="last-digit"):
        read(text)
    told = read(text, error_units="last-digit")
    assert hertz(told)[1] == pytest.approx([2e-6, 12e-5])
    assert read(text.replace("err", "err (last digit)")).same_measurements(told)
    stripped = read(text.replace("700010", "7001"), error_units="last-digit")
    assert "dropped zeros" in said(stripped, "warning")


def test_spins_rounded_by_more_than_their_errors_are_doubted(read):
    assert "rounded" in said(read("55000 29.70001 1e-9\n55001 29.69998 1e-9"), "warning")


# Invented values, in the layout and with the irregularities of the real file.
MONTHLY = """\
 MONTHLY EPHEMERIS

  Date     MJD   t_MIT    t_JPL t_acc   nu     sigma_nu   nudot sigma_nudot DM   tau_408
                  sec      sec   usec   Hz              10-15sec-2         pccm-3 musec

15 MAY 10  55331 0.004000 0.001000 200 29.7000000000   4 -371000.00 1.20 (56.800)  100
15 JUN 10  55362 xxxxxxxx 0.002000 1500 29.6990063101 12 -371000.00 0.50  56.800   100 (note 1)

15 JLY 10  55392 xxxxxxxx 0.003000  90 29.698044678    3 -371000.00 0.50 (56.8000)100

  Date     MJD     t_JPL  t_acc   nu     sigma_nu   nudot sigma_nudot DM   DMDot      tau_408
                    sec    usec   Hz              10-15sec-2        pccm-3 pccm-3yr-1 musec

15 AUG 10  55423  0.004000 430 29.6970509920  7 -371000.00 1.00  56.80001  -0.40000  100(note 2)
NO DATA FOR SEPTEMBER 2010
15 OCT 10  55484  no data
15 NOV 10  55515  0.005000  40 29.6941019873  1 -371000.00 0.50  56.8000  (-0.05000 100 note 3 on 10/11/16 ( 55516.6)

2. There was a glitch at MJD 55430.2 of size 1.5e-8
"""  # noqa: E501
SPINS = [29.7, 29.6990063101, 29.698044678, 29.697050992, 29.6941019873]


@pytest.mark.parametrize(
    "resave",
    [
        str,
        lambda text: re.sub(" +", ",", text),
        lambda text: re.sub(" +", ";", text).replace(".", ","),
        lambda text: re.sub(" +", "\t", text).upper(),
    ],
    ids=["as published", "commas", "semicolons", "tabs"],
)
def test_the_monthly_ephemeris_needs_no_options(read, resave):
    star = read(resave(MONTHLY))
    assert star.mjd.tolist() == [55331, 55362, 55392, 55423, 55515]
    np.testing.assert_allclose(
        hertz(star), [SPINS, [4e-10, 12e-10, 3e-9, 7e-10, 1e-10]], rtol=1e-14
    )
    assert "skipped 3 lines with no frequency, from line 15" in said(star)
    assert not said(star, "warning")


def test_the_monthly_ephemeris_survives_the_loss_of_its_last_zeros(read):
    stripped = MONTHLY.replace("29.7000000000", "29.7").replace("509920", "50992")
    assert hertz(read(stripped))[1][[0, 3]] == pytest.approx([4e-10, 7e-10], rel=1e-9, abs=0)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("55423", "5542", "lacks an MJD"),
        ("29.6970509920", "29.69705O9920", "lacks an MJD or a frequency"),
        ("29.6970509920  7", "29.6970509920", "error is missing"),
        ("29.6970509920  7", "29.6970509920  0", "not positive"),
    ],
)
def test_a_damaged_month_is_refused(read, old, new, cause):
    with pytest.raises(InputError, match=f"line 14: .*{cause}"):
        read(MONTHLY.replace(old, new))
