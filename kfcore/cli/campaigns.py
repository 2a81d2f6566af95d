"""Commands that run many fits: inject and survey."""

import argparse
import io
from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from kfcore.campaigns.defaults import (
    DONG_PRIORS,
    INJECTION_SETTINGS,
    SURVEY_SETTINGS,
    SURVEY_TIMEOUT,
)
from kfcore.cli.options import Arguments, add_command, add_settings, read_settings, report, tell
from kfcore.errors import InputError
from kfcore.settings import OPTIONS

if TYPE_CHECKING:
    from kfcore.campaigns.injections import Injection

T = TypeVar("T")

# A survey fits every model, and a date to exclude or a glitch belongs to one pulsar.
_NOT_FOR_SURVEYS = ("model", "exclude_mjd", "glitch_mjd")


def _add_workers(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("workers").add_argument
    add("--workers", type=int, metavar="N", help="Local processes. Default: one for each core.")
    add("--scheduler", metavar="ADDRESS", help="Fit on this Dask cluster, as in tcp://host:8786.")


def add_commands(commands: Any) -> None:
    parser = add_command(commands, "inject", inject)
    add = parser.add_argument
    add(
        "preset",
        nargs="?",
        metavar="PRESET",
        help="The experiment, or a model. Leave it out for a list.",
    )
    add("--count", type=int, default=200, metavar="N", help="Injections. Default: 200.")
    add(
        "--out", type=Path, metavar="DIR",
        help="The folder for the results and the figure. Default: injections-PRESET.",
    )  # fmt: skip
    add_settings(parser, ("model", "nlive", "walks", "seed"), INJECTION_SETTINGS)
    _add_workers(parser)

    parser = add_command(commands, "survey", survey)
    add = parser.add_argument
    add("folder", type=Path, metavar="FOLDER", help="Par and tim files, or a subfolder per pulsar.")
    add("--out", type=Path, required=True, metavar="DIR", help="The folder for the results.")
    add(
        "--look", action="store_true",
        help="Take a quick look at each pulsar, in place of the paper's three fits.",
    )  # fmt: skip
    add(
        "--timeout", type=float, default=SURVEY_TIMEOUT, metavar="SECONDS",
        help=f"Give up on a pulsar after this long. Default: {SURVEY_TIMEOUT:g}.",
    )  # fmt: skip
    add(
        "--dong-priors", action="store_true",
        help="Use the wider priors of Dong et al. (2025) on r, tau, Qc and Qs.",
    )  # fmt: skip
    names = [name for name in (*OPTIONS, "priors") if name not in _NOT_FOR_SURVEYS]
    add_settings(parser, names, SURVEY_SETTINGS)
    _add_workers(parser)


def _collect(items: Iterable[T], total: int, unit: str) -> list[T]:
    from tqdm import tqdm

    return list(tqdm(items, total=total, unit=unit, disable=None, leave=False))


def _calibration(name: str, injections: list["Injection"]) -> dict[str, float]:
    import numpy as np

    from kfcore.campaigns.calibration import ks_p_value

    truth, low, median, high, ranks = np.transpose([i.parameters[name] for i in injections])
    return {
        "ks_p_value": ks_p_value(ranks),
        "coverage": float(np.mean((low <= truth) & (truth <= high))),
        "bias": float(np.median(median - truth)),
        "width": float(np.median(high - low)),
    }


def inject(arguments: Arguments) -> None:
    """Fit simulated stars drawn from the prior, and check the posteriors. Repeat to resume."""
    from kfcore.campaigns.figure import injection_figure
    from kfcore.campaigns.injections import run_injections
    from kfcore.campaigns.presets import PRESETS, find_experiment
    from kfcore.files import write_atomically
    from kfcore.results.text import align

    if arguments.preset is None:
        presets = {name: experiment.description for name, experiment in PRESETS.items()}
        report(arguments, presets, "\n".join(f"{n:21}{text}" for n, text in presets.items()))
        return
    experiment = find_experiment(arguments.preset, arguments.model)
    out = arguments.out or Path(f"injections-{experiment.name}")
    running = run_injections(
        experiment, arguments.count, out,
        seed=arguments.seed, nlive=arguments.nlive, walks=arguments.walks,
        n_workers=arguments.workers, scheduler=arguments.scheduler,
    )  # fmt: skip
    injections = sorted(_collect(running, arguments.count, "fit"), key=lambda one: one.index)

    picture, path = io.BytesIO(), out / "injections.png"
    injection_figure(experiment, injections).savefig(picture, format="png", dpi=110)
    write_atomically(path, picture.getvalue())
    tell([f"Wrote {path}"])
    figures = {experiment.parameter(n): _calibration(n, injections) for n in experiment.parameters}
    rows = [("", "KS p", "In 90% interval", "Median bias", "Median width")]
    for parameter, values in figures.items():
        p_value, coverage, bias, width = values.values()
        cells = f"{p_value:.2g}", f"{coverage:.0%}", f"{bias:+.2g}", f"{width:.2g}"
        rows.append((parameter.label, *cells))
    record = {
        "preset": experiment.name,
        "count": len(injections),
        "parameters": {parameter.key: values for parameter, values in figures.items()},
    }
    report(arguments, record, f"{experiment.title}: {len(injections)} injections\n\n{align(rows)}")


def survey(arguments: Arguments) -> None:
    """Fit every pulsar in a folder under three models, or look at each. Repeat to resume."""
    from kfcore.campaigns.summary import FILE_NAME, OK, findings_in_words, separate_warnings
    from kfcore.campaigns.survey import run_survey
    from kfcore.timing.folders import list_pulsars

    settings = read_settings(arguments)
    if arguments.dong_priors:
        settings = settings.but(priors={**DONG_PRIORS, **settings.priors})
    if not (pulsars := list_pulsars(arguments.folder)):
        raise InputError(f"{arguments.folder} holds no par files, nor do its subfolders.")
    running = run_survey(
        pulsars, arguments.out, settings,
        look=arguments.look, timeout=arguments.timeout,
        n_workers=arguments.workers, scheduler=arguments.scheduler,
    )  # fmt: skip
    rows = sorted(_collect(running, len(pulsars), "pulsar"), key=lambda row: row["name"])

    failed = {row["name"]: row["status"] for row in rows if row["status"] != OK}
    tell(f"{name}: {reason}" for name, reason in failed.items())
    shared, _ = separate_warnings([row.get("warnings", "") for row in rows])
    tell(f"Warning: {text}" for text in shared)
    n_ok, path = len(rows) - len(failed), arguments.out / FILE_NAME
    record = {"n_pulsars": len(rows), "n_ok": n_ok, "failed": failed, "summary": str(path)}
    lines = [f"Fitted {n_ok} of {len(rows)} pulsars. The summary is {path}"]
    if findings := [row["finding"] for row in rows if "finding" in row]:
        record["findings"] = dict(Counter(findings).most_common())
        lines.insert(0, findings_in_words(findings))
    report(arguments, record, "\n".join(lines))
