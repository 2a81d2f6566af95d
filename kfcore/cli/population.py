"""The command that fits a survey's population."""

import os
import re
from pathlib import Path
from typing import TYPE_CHECKING, Any

from kfcore.campaigns.defaults import POPULATION_DEFAULT, POPULATION_QUANTITIES, POPULATION_SAMPLES
from kfcore.cli.options import Arguments, add_command, add_settings, check_output, report, tell
from kfcore.errors import InputError
from kfcore.settings import OPTIONS, Option

if TYPE_CHECKING:
    from kfcore.results.population import Population

_SAMPLES = Option(
    "--samples", "Samples", "A pulsar with fewer samples than this is sampled again.", int,
    bounds=(100, 20_000),
)  # fmt: skip


def add_commands(commands: Any) -> None:
    parser = add_command(commands, "population", population)
    add = parser.add_argument
    add(
        "folder", type=Path, metavar="DIR",
        help="The --out folder of a survey, or a saved population to print or export.",
    )  # fmt: skip
    add(
        "--quantities", metavar="A,B,…",
        help=f"Any of {', '.join(POPULATION_QUANTITIES)}. Default: {','.join(POPULATION_DEFAULT)}.",
    )  # fmt: skip
    add(
        "--pulsars", metavar="FILE",
        help="Fit only these: a file with names in its first column, or names joined by commas.",
    )  # fmt: skip
    add(
        _SAMPLES.flag, type=int, default=POPULATION_SAMPLES, metavar="N",
        help=f"{_SAMPLES.help} Default: %(default)s.",
    )  # fmt: skip
    add("--out", type=Path, metavar="FILE", help="Also save the result here.")
    add(
        "--export", type=Path, metavar="DIR",
        help="Write the samples, tables and a figure to this folder.",
    )  # fmt: skip
    add_settings(parser, ["seed"])


def _quantities(text: str | None) -> tuple[str, ...]:
    if text is None:
        return POPULATION_DEFAULT
    names = [word.removeprefix("log10_") for word in re.findall(r"[^,\s]+", text)]
    if not names or set(names) - POPULATION_QUANTITIES.keys():
        raise InputError(f"--quantities takes {', '.join(POPULATION_QUANTITIES)}, not {text!r}.")
    return tuple(name for name in POPULATION_QUANTITIES if name in names)


def _names(text: str | None) -> list[str] | None:
    from kfcore.campaigns.members import read_names

    if text is None:
        return None
    if "," not in text or os.path.exists(text):  # noqa: PTH110 - pathlib raises on a long name
        return read_names(Path(text).expanduser())
    return [name for name in text.split(",") if name.strip()]


def _fit(arguments: Arguments, folder: Path) -> "Population":
    from tqdm import tqdm

    from kfcore.campaigns.members import survey_population

    quantities, names = _quantities(arguments.quantities), _names(arguments.pulsars)
    size, seed = _SAMPLES.checked(arguments.samples), OPTIONS["seed"].checked(arguments.seed)
    with tqdm(desc="Reading", unit=" pulsars", disable=None, leave=False) as bar:

        def read(done: int, total: int) -> None:
            bar.total = total
            bar.update()

        def advance(title: str, n_calls: int) -> None:
            if not bar.disable and bar.desc != (text := f"Fitting {title}"):
                bar.desc, bar.unit, bar.total = text, " populations", None
                bar.reset()
            bar.update(n_calls)

        return survey_population(
            folder, quantities, names, size=size, seed=seed, on_read=read, on_progress=advance
        )


def population(arguments: Arguments) -> None:
    """Fit how a survey's timing noise scales with spin and spin-down."""
    from kfcore.campaigns.members import FILE_NAME
    from kfcore.files import write_atomically
    from kfcore.results.population import open_population, to_bytes

    folder = arguments.folder.expanduser()
    is_default = _quantities(arguments.quantities) == POPULATION_DEFAULT and not arguments.pulsars
    check_output(arguments.out, [str(folder), str(folder / "summary.csv"), arguments.pulsars or ""])
    if os.path.isfile(folder):  # noqa: PTH113 - Path.is_file raises on a forbidden folder
        if folder.suffix.lower() == ".csv":
            raise InputError(f"Give the survey's folder, not its {folder.name}.")
        if arguments.quantities or arguments.pulsars:
            raise InputError("A saved population cannot be fitted again; give the survey's folder.")
        found = open_population(folder)
    else:
        found = _fit(arguments, folder)
        try:
            if is_default:
                write_atomically(folder / FILE_NAME, to_bytes(found))
                tell([f"Saved as {folder / FILE_NAME}"])
        except InputError as error:
            tell([f"Warning: the fit is not kept with the survey. {error}"])
    present(arguments, found, arguments.out)


def present(arguments: Arguments, found: "Population", out: Path | None = None) -> None:
    """Save, export and print it. It is printed even if the disk is full."""
    from kfcore.files import write_atomically
    from kfcore.reports.population import export_population
    from kfcore.results.population import to_bytes

    tell(found.notices)
    try:
        if out:
            write_atomically(out, to_bytes(found))
        if arguments.export:
            tell(f"Wrote {path}" for path in export_population(found, arguments.export))
    finally:
        report(arguments, found.to_dict(), found)
