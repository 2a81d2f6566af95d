import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from xml.etree import ElementTree

import matplotlib as mpl
import numpy as np
import pytest
from matplotlib.figure import Figure

import kfcore
from kfcore.reports.figures import FIGURES
from tests.reports.results import TRUTH, awkward, fitted

# A missing glyph, or an axis of no width, is only a warning to matplotlib.
pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")


def render_figure(result, name, form):
    return FIGURES[name].render(result, form)


def drawn(name, result):
    figure = Figure()
    FIGURES[name].draw(figure, result)
    return figure


def lines(axes, label):
    return [line.get_xydata() for line in axes.lines if line.get_label() == label]


def points(axes):
    return axes.containers[0].lines[0].get_xydata()


@pytest.mark.parametrize("name", FIGURES)
@pytest.mark.parametrize("case", ["real", "fixed", "toas", "both spins"])
def test_every_shape_of_result_renders_with_nothing_clipped(case, name, monkeypatch):
    sizes = []

    def measure(figure, *_, **__):
        sizes.append((figure.get_tightbbox().extents, figure.get_size_inches()))

    monkeypatch.setattr(Figure, "savefig", measure)
    render_figure(fitted(case), name, "pdf")
    ((extents, size),) = sizes
    assert (extents[:2] >= 0).all()
    assert (extents[2:] <= size).all()
    assert size[0] <= 7.11


def test_a_limit_is_titled_and_marked_as_one():
    result = fitted("real")
    panels = dict(zip(result.parameters, drawn("marginals", result).axes, strict=True))
    limit = result.parameters["log10_Qc"].q95
    assert panels["log10_Qc"].get_title() == f"$< {{{limit:.2f}}}$ (95%)"
    (arrow,) = panels["log10_Qc"].texts
    assert arrow.xy[0] == limit
    assert arrow.xyann[0] < 0
    (prior,) = lines(panels["log10_Qc"], "Prior")
    np.testing.assert_allclose(prior[:, 1], 1 / 14)
    assert panels["lag"].get_title() == "unconstrained"
    assert panels["log10_Qs"].get_title().endswith("†")
    assert not any(lines(axes, "Truth") for axes in panels.values())


def test_derived_truths_are_given_only_for_the_true_model():
    truth = fitted("both spins").data.truth.values_for("two")
    assert (truth["tau_c"], truth["tau_s"]) == pytest.approx((4e6 / 3, 4e6))
    assert truth["Qinf"] == pytest.approx(91e-24 / 16, rel=1e-9, abs=0)
    assert "A" not in fitted("toas").data.truth.values_for("one")


def test_the_corner_plot_puts_each_quantity_on_its_own_axis():
    _, joint, *_ = drawn("corner", fitted("both spins")).axes
    vertical, horizontal = lines(joint, "Truth")
    assert vertical[0, 0] == pytest.approx(np.log10(TRUTH["r"]))
    assert horizontal[0, 1] == pytest.approx(np.log10(TRUTH["tau"]))
    samples = fitted("both spins").samples
    inner = joint.patches[-1].get_path().get_extents()
    assert inner.contains(*np.log10([np.median(samples["r"]), np.median(samples["tau"])]))


def test_spins_are_drawn_in_the_units_of_their_axes():
    result = fitted("real")
    crust, superfluid = drawn("spins", result).axes
    for axes, bands in ((crust, result.envelope.crust), (superfluid, result.envelope.superfluid)):
        assert "(nrad s" in axes.get_ylabel()
        np.testing.assert_allclose(lines(axes, "Median")[0][:, 1], bands[2] * 1e9)
        assert axes.get_ylim()[0] < bands.min() * 1e9 < bands.max() * 1e9 < axes.get_ylim()[1]
    np.testing.assert_allclose(points(crust)[:, 1], result.data.residual * 1e9)


@pytest.mark.parametrize(
    ("case", "panel", "label"), [("toas", 0, "Fit"), ("both spins", 1, "Truth")]
)
def test_points_lie_on_their_curve(case, panel, label):
    axes = drawn("spins", fitted(case)).axes[panel]
    (mjd, values), (curve,) = points(axes).T, lines(axes, label)
    assert np.abs(values - np.interp(mjd, *curve.T)).max() < 0.1 * np.ptp(values)


def test_a_vague_point_is_marked_off_scale_and_does_not_set_the_view():
    data = fitted("white").data
    vague = np.arange(len(data)) == 30
    data = replace(data, residual=data.residual + 1e-5 * vague, error=data.error + 1e-5 * vague)
    (axes,) = drawn("spins", kfcore.fit(data, model="white", nlive=50)).axes
    assert "(nrad s" in axes.get_ylabel()
    assert axes.get_ylim()[1] < 200
    assert lines(axes, "Off scale")[0][:, 0].tolist() == [data.mjd[30]]


def test_a_name_is_not_read_as_mathematics_or_markup():
    result = awkward()
    result = replace(result, data=replace(result.data, name="$\\bad{$ --> <a>\0"))
    svg = ElementTree.fromstring(render_figure(result, "corner", "svg"))
    assert not svg.findall(".//{*}a")


def test_threads_and_the_users_settings_change_nothing():
    jobs = [("marginals", "pdf"), ("spins", "svg")]
    alone = [render_figure(fitted("white"), *job) for job in jobs]
    assert b"/Type3" not in alone[0]
    with mpl.rc_context({"text.usetex": True, "font.size": 30}), ThreadPoolExecutor(4) as pool:
        assert (
            list(pool.map(lambda job: render_figure(fitted("white"), *job), 2 * jobs)) == 2 * alone
        )
        assert mpl.rcParams["font.size"] == 30


def test_matplotlib_is_not_imported_until_a_figure_is_wanted():
    code = "import sys, kfcore.reports.exports; sys.exit('matplotlib' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
