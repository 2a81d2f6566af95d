"""The free simulator: any star, watched in any way."""

import math

import numpy as np

from kfcore.data import DAY, Array, Frequencies, Toas
from kfcore.likelihood.simulation import (
    cadence,
    simulate_frequencies,
    simulate_toas,
    typical_star,
)
from kfcore.models.two import long_term_noise
from kfcore.reports.style import CRUST, DATA, SUPERFLUID

from .. import markup
from ..plots.panels import Drawing
from .lesson import Context, Knob, Lesson, Pick, Scene, Values, log_knob, si_knob, whole_knob
from .pictures import measured_spin, scatter, spin_cell, trace


def _dates(values: Values, context: Context) -> Array:
    if values["cadence"] == "loaded":
        return context.loaded.mjd
    even = values["cadence"] == "even"
    return cadence(round(values["points"]), values["span"], even=even, seed=context.seed)


def _show(values: Values, context: Context) -> Scene:
    star = {name: values[name] for name in ("r", "tau", "Qc", "Qs", "efac")}
    star |= {"lag": 1e-3 * values["lag"], "spindown": -values["spindown"]}
    dates, drawing = _dates(values, context), Drawing(2, 2)
    data: Frequencies | Toas
    if values["domain"] == "toa":
        data = simulate_toas(star, dates, values["toa_error"], seed=context.seed)
        days = dates - dates[0]
        left = data.residual - np.polynomial.Polynomial.fit(days, data.residual, 2)(days)
        title = "Timing residuals, after a fit of F0 and F1"
        cell, scale = spin_cell(drawing, (0, 0), 2, dates, left, title, "s")
        cell.error_bars(days, scale * left, scale * data.error, DATA)
        scatter(cell, days, scale * left)
    else:
        data = simulate_frequencies(star, dates, values["error"], seed=context.seed)
        measured_spin(drawing, data, "The crust's spin, about the spin-down line")
    assert data.truth
    spins = np.array([data.truth.crust, data.truth.superfluid])
    cell, scale = spin_cell(drawing, (0, 1), 2, dates, spins, "Both true spins, about their trends")
    for spin, colour in zip(spins, (CRUST, SUPERFLUID), strict=True):
        trace(cell, dates, scale * spin, colour)
    cell.key([(CRUST, "crust, Ωc"), (SUPERFLUID, "superfluid, Ωs")])

    r, tau = star["r"], star["tau"]
    rows = [
        (f"{len(data):,} {data.noun}", f"{data.span_days:,.0f} days"),
        ("log₁₀ Q∞", f"{math.log10(long_term_noise(r, star['Qc'], star['Qs'])):.2f}"),
        ("τc, τs", f"{tau * (1 + r) / r / DAY:,.1f} and {tau * (1 + r) / DAY:,.1f} days"),
        ("Span ÷ τ", f"{data.span_days * DAY / tau:,.1f}"),
    ]
    settings = {"start": "stationary", "domain": values["domain"]}
    return Scene(drawing, markup.table(rows), data, settings)


def _default(name: str) -> float:
    return round(math.log10(abs(typical_star()[name])), 2)


LESSON = Lesson(
    slug="simulator",
    title="Simulator",
    question="Make a star of your own, then see what the other tabs recover.",
    prose=r"""
        <p>Each component follows \(\dot\Omega_\mathrm{c} = -(\Omega_\mathrm{c} -
        \Omega_\mathrm{s})/\tau_\mathrm{c} + N_\mathrm{c} + \xi_\mathrm{c}\), with c and s exchanged
        for the other: a coupling, a steady torque, and white noise of strength \(Q\). The paths are
        exact at any spacing.</p>
        <p>Send the star to the other tabs, and they lay its true spins and parameters over the
        estimates.</p>
    """,
    controls=(
        Pick(
            "domain", "Measure", "The spin itself, or the pulses' times of arrival.",
            {"Frequencies": "frequency", "TOAs": "toa"}, "frequency",
        ),
        Pick(
            "cadence", "Cadence", "The loaded pulsar's dates replace the span and the points.",
            {"Random": "random", "Even": "even", "As loaded": "loaded"}, "random",
        ),
        whole_knob("span", "Span", "From first to last.", "days", 50, 10_000, 1200, 50),
        Knob("points", "Points", "How many.", 1, 4, 2.3, 0.01, True, "(10**tick).toFixed(0)"),
        si_knob("error", "Frequency error", "If frequencies are measured.", "rad/s", -15, -6, -8.5),
        si_knob("toa_error", "TOA error", "If TOAs are measured.", "s", -8, -2, -4.3),
        log_knob("tau", 4, 9, _default("tau")),
        log_knob("Qc", -30, -16, _default("Qc")),
        log_knob("Qs", -30, -16, _default("Qs")),
        log_knob("r", -2, 2, _default("r")),
        Knob("lag", "lag (mrad/s)", "The mean of Ωc − Ωs.", -1, 1, -0.01, 0.01),
        Knob(
            "spindown", "log₁₀ spin-down (rad s⁻²)", "The mean of −dΩc/dt.",
            -16, -9, _default("spindown"), log=True,
        ),
        log_knob("efac", -1, 1, 0, "The true scatter over the stated error."),
    ),
    show=_show,
)  # fmt: skip
