"""The simulate command."""

import re
from pathlib import Path
from typing import Any

from kfcore.cli.options import (
    Arguments,
    add_command,
    add_settings,
    check_output,
    read_settings,
    report,
    tell,
)
from kfcore.data import Frequencies, Toas
from kfcore.errors import InputError
from kfcore.models import find_model, is_common
from kfcore.parameters import DM_NOISE, ECORR, F2
from kfcore.settings import OPTIONS, Option, Settings

_DEFAULT_ERROR = {"frequency": 3e-9, "toa": 5e-5}
_PAIR = (".par", ".tim")
# A flag without its parameter simulates a typical value.
_TERMS = {"fit_f2": F2, "jitter": ECORR, "dm_noise": DM_NOISE}
_SETTINGS = (
    "model",
    "domain",
    "start",
    "seed",
    "priors",
    *_TERMS,
    "backends",
    "glitch",
    "recoveries",
)
_CUTS = ("window_days", "min_toas", "start_mjd", "end_mjd", "exclude_mjd", "max_residual")
_POINTS = Option("--points", "The number of points", "", int, bounds=(3, 200_000))
_SPAN = Option("--span", "The span in days", "", float, bounds=(1e-3, 1e6))
_ERROR = Option("--error", "The error", "", float, bounds=(1e-30, 1e6))
_BAND = Option("--bands", "A radio frequency", "", float, bounds=(1, 1e6))
# The dates, unless --like supplies them.
_DATES = {"points": 200, "span": 1200.0, "cadence": "random"}


def add_commands(commands: Any) -> None:
    parser = add_command(commands, "simulate", simulate)
    add = parser.add_argument
    add(
        "--out", type=Path, metavar="FILE",
        help="A CSV table, or for TOAs the stem of a par and a tim. A name that ends in .kfdata "
        "keeps the true spins too. Frequencies go to stdout by default.",
    )  # fmt: skip
    add("--points", type=int, metavar="N", help="How many to simulate. Default: %(default)s.")
    add("--span", type=float, metavar="DAYS", help="First to last. Default: %(default)s.")
    add("--cadence", choices=("even", "random"), help="Their spacing. Default: %(default)s.")
    parser.set_defaults(**_DATES)
    add(
        "--like", nargs="+", metavar="INPUT",
        help="Take the dates, errors, spin and spin-down of this pulsar, after any cuts.",
    )  # fmt: skip
    add("--error", type=float, metavar="X", help="1σ. Default: 3e-9 rad/s, or 5e-5 s for TOAs.")
    add(
        "--bands", type=float, nargs="+", metavar="MHZ",
        help="For TOAs: give each date a TOA at each of these radio frequencies.",
    )  # fmt: skip
    add("--name", default="Simulated", help="The pulsar's name.")
    add_settings(parser, (*_SETTINGS, *_CUTS), Settings(start="stationary"))


def _check(arguments: Arguments, settings: Settings) -> None:
    """Refuse flags that would otherwise be ignored, and an --out that cannot hold the data."""
    if arguments.like:
        if dates := [name for name in _DATES if getattr(arguments, name) != _DATES[name]]:
            raise InputError(f"--like takes its dates from that pulsar; leave out --{dates[0]}.")
    elif cuts := [name for name in _CUTS if getattr(settings, name) != getattr(Settings, name)]:
        raise InputError(f"{OPTIONS[cuts[0]].flag} selects from a real pulsar; add --like INPUT.")
    if arguments.bands and (arguments.like or settings.domain != "toa"):
        raise InputError("--bands is for TOAs at new dates; use --domain toa, and no --like.")
    model, out = find_model(settings.model), arguments.out
    own = [parameter.name for parameter in model.parameters]
    if foreign := [name for name in settings.priors if name not in own and not is_common(name)]:
        raise InputError(f"A star with {model.title} has no {foreign[0]} to set.")
    if out is None:
        if settings.domain == "toa" or arguments.json:
            raise InputError("Say where to write the simulated data with --out.")
    elif settings.domain != "toa" and out.suffix in _PAIR:
        raise InputError(f"{out.name} would hold frequencies; for TOAs, add --domain toa.")
    for path in _files(out, settings) if out else []:
        check_output(path, arguments.like or [])


def _files(out: Path, settings: Settings) -> list[Path]:
    from kfcore.timing.examples import PULSAR_SUFFIX

    if settings.domain != "toa" or out.suffix == PULSAR_SUFFIX or not out.name:
        return [out]
    stem = out.with_suffix("") if out.suffix in _PAIR else out
    return [Path(f"{stem}{suffix}") for suffix in _PAIR]


def _simulated(arguments: Arguments, settings: Settings) -> Frequencies | Toas:
    import numpy as np

    from kfcore.likelihood import simulation
    from kfcore.likelihood.terms.backends import backend_labels
    from kfcore.likelihood.terms.simulated import glitch_values
    from kfcore.loading import load
    from kfcore.timing.selection import select

    # A range in place of a value means a value drawn from it.
    rng = np.random.default_rng([settings.seed, 1])
    values = {name: float(p.quantile(rng.random(1))[0]) for name, p in settings.priors.items()}
    common = {"model": settings.model, "seed": settings.seed, "name": arguments.name}
    values = {p.name: p.typical or 0.0 for n, p in _TERMS.items() if getattr(settings, n)} | values
    dates = [date for date in settings.glitch if not isinstance(date, str)]
    if len(dates) < max(len(settings.glitch), settings.fits_glitches):
        raise InputError("A simulated glitch needs a date, as in --glitch 57600.")
    values = glitch_values(dates, settings.recoveries) | values
    error: Any = _DEFAULT_ERROR[settings.domain]
    radio: Any = None
    backends: Any = None
    if arguments.like:
        real = select(load(*arguments.like), settings)
        mjd, error = real.mjd, real.scaled_error if isinstance(real, Toas) else real.error
        values = {"spindown": real.reference.spindown} | values
        common["omega"] = real.reference.omega
        if isinstance(real, Toas):
            radio = real.frequency_mhz
            if settings.backends:
                labels, groups = backend_labels(real, settings.backends)
                backends = np.array(labels)[groups]
    else:
        points, span = _POINTS.checked(arguments.points), _SPAN.checked(arguments.span)
        mjd = simulation.cadence(points, span, even=arguments.cadence == "even", seed=settings.seed)
        if bands := [_BAND.checked(band) for band in arguments.bands or []]:
            mjd, radio = np.repeat(mjd, len(bands)), np.tile(bands, len(mjd))
        # Each backend that a parameter names takes its turn, for an equal share of the dates.
        if labels := sorted(
            {m[1] for name in values if (m := re.match("e(?:fac|quad)_(.+)", name))}
        ):
            labels += ["other"] * (len(labels) == 1)
            visits = np.unique(mjd, return_inverse=True)[1]
            backends = np.array(labels)[visits * len(labels) // (visits[-1] + 1)]
    if arguments.error is not None:
        error = _ERROR.checked(arguments.error)
    if settings.domain == "toa":
        return simulation.simulate_toas(
            values, mjd, error, frequency_mhz=radio, backends=backends, **common
        )
    return simulation.simulate_frequencies(values, mjd, error, start=settings.start, **common)


def simulate(arguments: Arguments) -> None:
    """Simulate frequencies or TOAs. Parameters that are not --set resemble J1359-6038's."""
    from kfcore.archive import to_archive
    from kfcore.files import write_atomically
    from kfcore.timing.examples import PULSAR_KIND, PULSAR_SUFFIX
    from kfcore.timing.tables import format_table
    from kfcore.timing.tempo.writing import write_par_tim

    settings, out = read_settings(arguments), arguments.out
    _check(arguments, settings)
    data = _simulated(arguments, settings)
    truth = dict(data.truth.parameters) if data.truth else {}
    tell(["True values: " + ", ".join(f"{name} = {x:.6g}" for name, x in truth.items())])
    if out is None and isinstance(data, Frequencies):
        print(format_table(data), end="")
        return
    files = _files(out, settings)
    if out.suffix == PULSAR_SUFFIX:
        write_atomically(out, to_archive(data, kind=PULSAR_KIND, summary=truth))
    elif isinstance(data, Toas):
        write_par_tim(data, *files)
    else:
        write_atomically(out, format_table(data))
    names = [str(path) for path in files]
    record = {"n_points": len(data), "parameters": truth, "files": names}
    report(arguments, record, f"Wrote {len(data)} {data.noun} to {' and '.join(names)}")
