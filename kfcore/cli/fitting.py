"""Commands that sample: fit and compare, and show for a saved result."""

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from kfcore.cli.options import (
    MODEL_NAMES,
    Arguments,
    add_command,
    add_input,
    add_settings,
    check_output,
    read_input,
    read_settings,
    report,
    tell,
)
from kfcore.cli.population import present
from kfcore.errors import InputError
from kfcore.models import PAPER_MODELS, find_models

if TYPE_CHECKING:
    from kfcore.fitting import Snapshot
    from kfcore.results.result import Result
    from kfcore.results.saved import Saved


def add_commands(commands: Any) -> None:
    parser = add_command(commands, "fit", fit)
    add_input(parser)
    add_settings(parser)
    parser.add_argument("--out", type=Path, metavar="FILE", help="Also save the result here.")
    parser = add_command(commands, "compare", compare)
    add_input(parser)
    add_settings(parser, idle=["model"])
    parser.add_argument(
        "--models", default=",".join(PAPER_MODELS), metavar="A,B,…",
        help=f"Any of {MODEL_NAMES}. Default: %(default)s.",
    )  # fmt: skip
    parser.add_argument("--out", type=Path, metavar="FILE", help="Also save the comparison here.")
    parser = add_command(commands, "show", show)
    parser.add_argument("file", type=Path, metavar="FILE", help="A saved fit, comparison or look.")
    parser.add_argument(
        "--export",
        type=Path,
        metavar="DIR",
        help="Write the samples, tracks, tables, figures and an HTML report to this folder.",
    )


def _fit_models(arguments: Arguments, models: Iterable[str]) -> dict[str, "Result"]:
    from tqdm import tqdm

    from kfcore.fitting import fit_models
    from kfcore.likelihood.glitches.plan import plan_glitches

    settings = read_settings(arguments)
    pulsar, progress = read_input(arguments), dict.fromkeys(models, 0.0)
    layout = "{percentage:3.0f}% |{bar:30}| {elapsed} {desc}"
    if settings.fits_glitches:
        with tqdm(total=1, desc="glitches", bar_format=layout, disable=None, leave=False) as bar:
            plan_glitches(pulsar, settings, on_progress=lambda share: bar.update(share - bar.n))
    with tqdm(total=len(progress), bar_format=layout, disable=None, leave=False) as bar:

        def advance(model: str, snapshot: "Snapshot") -> None:
            progress[model] = snapshot.progress
            bar.n = sum(progress.values())
            bar.set_description_str(f"{model}: log₁₀ Z ≈ {snapshot.log10_evidence:.2f}")

        watcher = None if bar.disable else advance
        return fit_models(pulsar, settings, progress, on_snapshot=watcher)


def _keep(results: Iterable["Result"]) -> None:
    from kfcore.results.saved import keep

    try:
        tell([f"Saved as {keep(result)}" for result in results])
    except InputError as error:
        tell([f"Warning: the run is not in the history. {error}"])


def fit(arguments: Arguments) -> None:
    """Sample the posterior, and compute the evidence."""
    check_output(arguments.out, arguments.input)
    (result,) = _fit_models(arguments, [arguments.model]).values()
    tell(result.notices)
    _keep([result])
    _hand_over(arguments, result)


def _hand_over(arguments: Arguments, result: "Saved") -> None:
    from kfcore.results.saved import save_result

    # Neither a full disk nor a closed pipe may cost the other copy of the result.
    try:
        if arguments.out:
            save_result(result, arguments.out)
    finally:
        report(arguments, result.to_dict(), result)


def compare(arguments: Arguments) -> None:
    """Fit several models, and rank them by evidence."""
    from kfcore.results.comparison import Comparison

    check_output(arguments.out, arguments.input)
    comparison = Comparison(_fit_models(arguments, find_models(arguments.models)))
    tell(comparison.notices)
    _keep(comparison.models.values())
    _hand_over(arguments, comparison)


def show(arguments: Arguments) -> None:
    """Print a saved result, or export it."""
    from kfcore.reports.wording import repeat_commands
    from kfcore.results.look import Look
    from kfcore.results.population import SUFFIX, open_population
    from kfcore.results.result import Result
    from kfcore.results.saved import open_saved

    if arguments.file.suffix == SUFFIX:
        present(arguments, open_population(arguments.file))
        return
    result = open_saved(arguments.file)
    tell(result.notices)
    if arguments.export:
        from kfcore.reports.exports import export_all

        tell(f"Wrote {path}" for path in export_all(result, arguments.export))
    if not isinstance(result, Result):
        saved_as = str(arguments.file.absolute())
        if isinstance(result, Look):
            report(arguments, result.to_dict(saved_as), result.text(saved_as))
        else:
            command = result.command(saved_as)
            text = f"{result}\n\nTo repeat: {command}"
            report(arguments, result.to_dict() | {"command": command}, text)
        return
    command, *others = repeat_commands(result, str(arguments.file.absolute()))
    lines = [f"{result}\n", f"To repeat: {command}"]
    lines += [f"Or, from the data in this file: {other}" for other in others]
    report(arguments, result.to_dict() | {"command": command}, "\n".join(lines))
