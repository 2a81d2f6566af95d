"""The simulate command."""

import math
from pathlib import Path
from typing import Any

from kfcore.cli.options import Arguments, add_command, add_settings, read_settings, report, tell
from kfcore.data import Frequencies, Toas
from kfcore.errors import InputError
from kfcore.settings import Settings

_DEFAULT_ERROR = {"frequency": 3e-9, "toa": 5e-5}
_SETTINGS = ("model", "domain", "start", "seed", "priors")
_CUTS = ("window_days", "min_toas", "start_mjd", "end_mjd", "exclude_mjd")


def add_commands(commands: Any) -> None:
    parser = add_command(commands, "simulate", simulate)
    add = parser.add_argument
    add(
        "--out", type=Path, metavar="FILE",
        help="A CSV table, or for TOAs the stem of a par and a tim. A name that ends in .kfdata "
        "keeps the true spins too. Frequencies go to stdout by default.",
    )  # fmt: skip
    add("--points", type=int, default=200, metavar="N", help="Default: 200.")
    add("--span", type=float, default=1200.0, metavar="DAYS", help="Default: 1200.")
    add("--cadence", choices=("even", "random"), default="random", help="Default: random.")
    add(
        "--like", nargs="+", metavar="INPUT",
        help="Take the dates, errors, spin and spin-down of this pulsar, after any cuts.",
    )  # fmt: skip
    add("--error", type=float, metavar="X", help="1σ. Default: 3e-9 rad/s, or 5e-5 s for TOAs.")
    add("--name", default="Simulated", help="The pulsar's name.")
    add_settings(parser, (*_SETTINGS, *_CUTS), Settings(start="stationary"))


def _simulated(arguments: Arguments, settings: Settings) -> Frequencies | Toas:
    import numpy as np

    from kfcore.inference import simulation
    from kfcore.loading import load
    from kfcore.timing.selection import select

    # A range in place of a value means a value drawn from it.
    rng = np.random.default_rng([settings.seed, 1])
    values = {name: float(p.quantile(rng.random(1))[0]) for name, p in settings.priors.items()}
    common = {"model": settings.model, "seed": settings.seed, "name": arguments.name}
    error: Any = _DEFAULT_ERROR[settings.domain]
    if arguments.like:
        real = select(load(*arguments.like), settings)
        mjd, error = real.mjd, real.scaled_error if isinstance(real, Toas) else real.error
        values = {"spindown": real.reference.spindown} | values
        common["omega"] = real.reference.omega
    else:
        even = arguments.cadence == "even"
        mjd = simulation.cadence(arguments.points, arguments.span, even=even, seed=settings.seed)
    if arguments.error is not None:
        if not 0 < arguments.error < math.inf:
            raise InputError(f"--error must be a positive number, not {arguments.error}.")
        error = arguments.error
    if settings.domain == "toa":
        return simulation.simulate_toas(values, mjd, error, **common)
    return simulation.simulate_frequencies(values, mjd, error, start=settings.start, **common)


def simulate(arguments: Arguments) -> None:
    """Simulate frequencies or TOAs. Parameters that are not --set resemble J1359-6038's."""
    from kfcore.archive import to_archive
    from kfcore.files import write_atomically
    from kfcore.timing.examples import PULSAR_KIND, PULSAR_SUFFIX
    from kfcore.timing.tables import format_table
    from kfcore.timing.writing import write_par_tim

    data, out = _simulated(arguments, read_settings(arguments)), arguments.out
    truth = dict(data.truth.parameters) if data.truth else {}
    tell(["True values: " + ", ".join(f"{name} = {x:.6g}" for name, x in truth.items())])
    if out is None:
        if isinstance(data, Toas) or arguments.json:
            raise InputError("Say where to write the simulated data with --out.")
        print(format_table(data), end="")
        return
    files = [out]
    if out.suffix == PULSAR_SUFFIX:
        write_atomically(out, to_archive(data, kind=PULSAR_KIND, summary=truth))
    elif isinstance(data, Toas):
        stem = out.with_suffix("") if out.suffix in (".par", ".tim") else out
        files = [Path(f"{stem}.par"), Path(f"{stem}.tim")]
        write_par_tim(data, *files)
    else:
        write_atomically(out, format_table(data))
    names = [str(path) for path in files]
    record = {"n_points": len(data), "parameters": truth, "files": names}
    report(arguments, record, f"Wrote {len(data)} {data.noun} to {' and '.join(names)}")
