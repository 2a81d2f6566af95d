"""Every file that a result can be turned into. Each may be rendered on any thread."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from kfcore.files import write_atomically
from kfcore.reports.csv_files import envelope_csv, samples_csv, summary_csv
from kfcore.reports.figures import FIGURES, render_figure
from kfcore.reports.latex import summary_latex
from kfcore.reports.page import report_html
from kfcore.reports.wording import repeat_commands
from kfcore.results import saved
from kfcore.results.result import Result


class Export(NamedTuple):
    """`suffix` ends the file's name, as in `_samples.csv`."""

    label: str
    suffix: str
    render: Callable[[Result], bytes]


def _text(label: str, suffix: str, write: Callable[[Result], str]) -> Export:
    return Export(label, suffix, lambda result: write(result).encode())


def _figure(name: str, form: str) -> Export:
    label = f"{FIGURES[name].title} ({form.upper()})"
    return Export(label, f"_{name}.{form}", lambda result: render_figure(result, name, form))


def _report(result: Result) -> str:
    return report_html(result, file_name(result, "run"))


def _command(result: Result) -> str:
    first, *others = repeat_commands(result, file_name(result, "run"))
    lines = [first, *(f"# Or, from the data in the saved run:\n# {line}" for line in others)]
    return "\n".join(lines) + "\n"


EXPORTS: dict[str, Export] = {
    "report": _text("Report (HTML)", "_report.html", _report),
    "run": Export("Saved run", saved.SUFFIX, saved.to_bytes),
    "samples": _text("Samples (CSV)", "_samples.csv", samples_csv),
    "spins": _text("Spins (CSV)", "_spins.csv", envelope_csv),
    "summary_csv": _text("Summary (CSV)", "_summary.csv", summary_csv),
    "summary_latex": _text("Summary (LaTeX)", "_summary.tex", summary_latex),
    **{f"{name}_{form}": _figure(name, form) for name in FIGURES for form in ("pdf", "svg")},
    "command": _text("Command line", "_command.txt", _command),
}


def file_name(result: Result, key: str) -> str:
    """A name that is safe on any file system, and that no command mistakes for a flag."""
    pulsar, settings = saved.safe_name(result.data.name).lstrip("-._"), result.settings
    words = pulsar or "pulsar", saved.safe_name(settings.model), settings.domain
    return "_".join(words) + EXPORTS[key].suffix


def export_all(result: Result, folder: Path) -> list[Path]:
    """Write every export into a folder, and return the paths."""
    paths = {key: folder / file_name(result, key) for key in EXPORTS}
    for key, path in paths.items():
        write_atomically(path, EXPORTS[key].render(result))
    return list(paths.values())
