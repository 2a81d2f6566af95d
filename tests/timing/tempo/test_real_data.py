from importlib import resources
from pathlib import Path

import numpy as np
import pytest

import kfcore
from kfcore.timing.folders import find_pair
from kfcore.timing.tempo.ephemeris import bundled_ephemeris
from kfcore.timing.tempo.isolation import isolated_pint
from kfcore.timing.tempo.toas import read_toas
from tests.timing.pulsar import said

SETS = {
    "vela_wave.par": "vela_wave.tim",
    "withpn.par": "withpn.tim",
    "B1855+09_NANOGrav_9yv1.gls.par": "B1855+09_NANOGrav_9yv1.tim",
    "B1855+09_NANOGrav_dfg+12_TAI.par": "B1855+09_NANOGrav_dfg+12.tim",
    "J0740+6620.FCP+21.wb.DMX3.0.par": "J0740+6620.FCP+21.wb.tim",
    "J1614-2230_NANOGrav_12yv3.wb.gls.par": "J1614-2230_NANOGrav_12yv3.wb.tim",
    "NGC6440E.par": "NGC6440E.tim",
    "waves.par": "waves_withpn.tim",
}
NOISE = {"r": 3.0, "tau": 1e6, "Qc": 1e-24, "Qs": 1e-22}


def pair(shared, par):
    with isolated_pint():
        examples = Path(resources.files("pint") / "data" / "examples")
    folder = examples if (examples / par).exists() else shared / "pint"
    return folder / par, folder / SETS[par]


@pytest.mark.parametrize(
    ("name", "notice"),
    [
        ("J0134-2937", "no pulse numbers"),
        ("J0437-4715", "DDK model"),
        ("J0737-3039A", "DDS orbit: SINI, MTOT"),
        ("J0924-5302", "this tempo2 par file is in TCB"),
        ("J1133-6250", "counted afresh"),
        ("J1514-4834", "commented out"),
        ("J1600-3053", "M2 is negative"),
        ("J1740-3015", "glitches at MJD"),
        ("J1752-2806", "absorbed by F2"),
        ("J2051-0827", "ELL1 model"),
        ("J2241-5236", "FB1 is zero"),
    ],
)
def test_each_kind_of_fault_in_the_utmost_release(shared, name, notice):
    toas = read_toas(*find_pair(shared / "utmost" / name))
    assert toas.wrms_us == pytest.approx(toas.tres_us, rel=0.01)
    assert toas.phase_connected
    assert notice in said(toas)
    # Molonglo's clock file ends some months before its TOAs do.
    assert all("only a placeholder" in n.text for n in toas.notices if n.level == "warning")


def test_the_releases_own_clock_file_agrees_with_the_corrected_one(shared, monkeypatch):
    files = find_pair(shared / "utmost" / "J1359-6038")
    corrected = read_toas(*files)
    monkeypatch.delenv("KFCORE_CLOCK")
    own = read_toas(*files)
    assert "mo2gps.clk is out of order" in said(own)
    # What remains is GPS time against UTC.
    assert np.abs(own.residual - corrected.residual).max() < 5e-8


@pytest.mark.parametrize("par", SETS)
def test_other_observatories_load_and_track(shared, par):
    toas = read_toas(*pair(shared, par))
    assert toas.phase_connected
    for domain in ("frequency", "toa"):
        track = kfcore.track(toas, domain=domain, window_days=5, priors=NOISE)
        assert np.isfinite([track.log_likelihood, *track.superfluid.mean]).all()
        assert (track.superfluid.sigma > 0).all()


@pytest.fixture
def plain_pint(shared, monkeypatch):
    """PINT's own route from files to residuals, given the same clock files and DE421."""
    with isolated_pint():
        import pint.observatory as observatory
        from astropy.coordinates import solar_system_ephemeris
        from pint import solar_system_ephemerides
        from pint.models import get_model
        from pint.observatory import topo_obs
        from pint.observatory.clock_file import ClockFile
        from pint.residuals import Residuals
        from pint.toa import get_TOAs

    def find(name, format, **options):
        return ClockFile.read(next((shared / "clock").rglob(name)), format=format)

    monkeypatch.setattr(observatory, "find_clock_file", find)
    monkeypatch.setattr(topo_obs, "find_clock_file", find)
    monkeypatch.setattr(solar_system_ephemerides, "loaded_ephems", {"de421": True})

    def residuals(par, tim):
        with isolated_pint(), solar_system_ephemeris.set(str(bundled_ephemeris())):
            model = get_model(par, EPHEM="DE421")
            if model.CLOCK.value == "TT(BIPM2017)":
                model.CLOCK.value = "TT(BIPM2023)"
            table = get_TOAs(tim, model=model)
            turns = Residuals(table, model).phase_resids.value
            order = np.argsort(model.get_barycentric_toas(table, cutoff_component="").value)
            design, names, _ = model.designmatrix(table)
        return turns[order] / float(model.F0.value), dict(zip(names, design[order].T, strict=True))

    return residuals


@pytest.mark.parametrize(
    "par", ["vela_wave.par", "NGC6440E.par", "J1614-2230_NANOGrav_12yv3.wb.gls.par"]
)
def test_residuals_and_design_agree_with_plain_pint(shared, plain_pint, par):
    files = pair(shared, par)
    toas = read_toas(*files, keep_noise_terms=False, dialect="pint")
    residual, design = plain_pint(*files)
    assert np.ptp(toas.residual - residual) < 3e-9
    for i, name in enumerate(toas.design_names):
        # PINT's matrix has the opposite sign, and numbers its jumps.
        column = -design["JUMP1" if name.startswith("JUMP") else name]
        assert np.abs(toas.design[:, i] - column).max() < 1e-6 * np.abs(column).max()
