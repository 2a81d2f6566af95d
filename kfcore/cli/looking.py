"""Commands that look at data: inspect, frequencies and track."""

from functools import partial
from pathlib import Path
from typing import Any

from kfcore.cli.options import (
    SAMPLING,
    Arguments,
    add_command,
    add_input,
    add_settings,
    check_output,
    par_options,
    read_input,
    read_settings,
    report,
    tell,
)
from kfcore.data import Pulsar, Toas
from kfcore.environment import n_cores
from kfcore.errors import InputError
from kfcore.settings import TOA_ONLY, Settings
from kfcore.timing.options import DIALECTS

_MODELLING = ("model", "domain", "start", "fit_f2", *TOA_ONLY, "priors")


def add_commands(commands: Any) -> None:
    add_input(add_command(commands, "inspect", inspect))
    parser = add_command(commands, "frequencies", frequencies)
    add_input(parser)
    add_settings(parser, idle=(*_MODELLING, *SAMPLING))
    parser = add_command(commands, "track", track)
    add_input(parser)
    add_settings(parser, idle=SAMPLING)
    parser.add_argument("--filter", action="store_true", help="Use only the past; do not smooth.")
    parser.add_argument("--out", type=Path, metavar="FILE", help="Write the tracks as CSV.")


def _describe(pulsar: Pulsar) -> dict[str, Any]:
    from kfcore.timing.selection import measurements

    series = measurements(pulsar, Settings())
    record: dict[str, Any] = {"name": series.name}
    if isinstance(series, Toas):
        record |= {
            "n_toas": len(series),
            "wrms_us": series.wrms_us,
            "tres_us": series.tres_us,
            "phase_connected": series.phase_connected,
            "n_observations": int(series.observation[-1]) + 1,
            "dialect": series.dialect,
        }
    else:
        record |= {"n_toas": None, "wrms_us": None, "phase_connected": None}
        record |= {"n_points": len(series)}
    return record | {"span_days": series.span_days, "notices": [str(n) for n in series.notices]}


def _inspect_pair(name: str, pair: tuple[Path, Path], **options: Any) -> dict[str, Any]:
    from kfcore.timing.tempo.toas import read_toas

    try:
        return _describe(read_toas(*pair, **options))
    except InputError as error:
        return {"name": name, "error": str(error)}
    except Exception as error:  # noqa: BLE001 - reported, so that the rest are still read
        return {"name": name, "error": f"Unexpected {type(error).__name__}: {error}"}


def _as_text(record: dict[str, Any]) -> str:
    if "error" in record:
        return f"{record['name']}: cannot be read. {record['error']}"
    count = f"{record['n_toas']} TOAs" if record["n_toas"] else f"{record['n_points']} frequencies"
    if record.get("n_observations") not in (None, record["n_toas"]):
        count += f" in {record['n_observations']} observations"
    facts = [f"{count} over {record['span_days']:.0f} days"]
    if record["wrms_us"] is not None:
        stated = f" (TRES {record['tres_us']:.1f})" if record["tres_us"] else ""
        facts.append(f"weighted rms {record['wrms_us']:.1f} µs{stated}")
    if record["phase_connected"] is not None:
        facts.append("phase-connected" if record["phase_connected"] else "NOT phase-connected")
    if record.get("dialect"):
        facts.append(f"read as {DIALECTS[record['dialect']]} would")
    return "\n  ".join([f"{record['name']}: {', '.join(facts)}", *record["notices"]])


def inspect(arguments: Arguments) -> None:
    """Read a pulsar, or a folder of them, and say what was found and repaired."""
    from concurrent.futures import ProcessPoolExecutor
    from multiprocessing import get_context

    from kfcore.loading import existing
    from kfcore.timing.folders import list_pulsars

    folder = existing(arguments.input[0]) if len(arguments.input) == 1 else None
    pulsars = list_pulsars(folder) if folder and folder.is_dir() else {}
    if not pulsars or [par.parent for par, _ in pulsars.values()] == [folder]:
        record = _describe(read_input(arguments))
        report(arguments, record, _as_text(record))
        return
    read = partial(_inspect_pair, **par_options(arguments))
    pool = ProcessPoolExecutor(min(n_cores(), len(pulsars)), get_context("spawn"))
    try:
        for record in pool.map(read, pulsars, pulsars.values()):
            report(arguments, record, _as_text(record))
    finally:
        pool.shutdown(cancel_futures=True)


def frequencies(arguments: Arguments) -> None:
    """Print the local spin frequencies as CSV."""
    from kfcore.timing import selection
    from kfcore.timing.tables import format_table

    settings = read_settings(arguments)
    data = selection.frequencies(read_input(arguments), settings)
    tell(data.notices)
    print(format_table(data), end="")


def track(arguments: Arguments) -> None:
    """Run the Kalman filter at the --set parameters, with the best values of the rest."""
    from kfcore.checks.diagnostics import goodness_of_fit
    from kfcore.files import write_atomically
    from kfcore.likelihood.problem import Problem
    from kfcore.reports.csv_files import track_csv
    from kfcore.results.result import timing_to_dict
    from kfcore.results.text import format_estimate
    from kfcore.sampling.best_fit import best_track

    settings = read_settings(arguments)
    check_output(arguments.out, arguments.input)
    problem = Problem(read_input(arguments), settings)
    found = best_track(problem, smooth=not arguments.filter)
    goodness = goodness_of_fit(problem, found)
    notices = [str(notice) for notice in (*problem.notices, *goodness.notices)]
    tell(notices)
    if arguments.out:
        write_atomically(arguments.out, track_csv(found))
    record = {
        "name": problem.data.name,
        "log_likelihood": found.log_likelihood,
        "n_points": len(problem.data),
        "chi2": goodness.chi2,
        "parameters": found.parameters,
        "timing": timing_to_dict(found.timing),
        "notices": notices,
    }
    lines = [
        f"{problem.data.name} · {len(problem.data)} {problem.data.noun} · {problem.model.title}",
        f"ln L = {found.log_likelihood:.4f}",
        f"χ² = {goodness.chi2:.1f} for {goodness.degrees_of_freedom} degrees of freedom",
        *(
            f"{name} = {value:.6g} {problem.parameters[name].unit_for(problem.data.unit)}".rstrip()
            for name, value in found.parameters.items()
        ),
        *map(format_estimate, found.timing),
    ]
    report(arguments, record, "\n".join(lines))
