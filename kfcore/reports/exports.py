"""Every file that a result can be turned into. Each may be rendered on any thread."""

from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from kfcore.files import write_atomically
from kfcore.reports.csv_files import envelope_csv, samples_csv, summary_csv
from kfcore.reports.figures import FIGURES, Drawing
from kfcore.reports.latex import summary_latex
from kfcore.reports.look_figures import COMPARISON_RANKING, look_figures
from kfcore.reports.look_page import comparison_html, look_html
from kfcore.reports.page import report_html
from kfcore.reports.wording import repeat_commands
from kfcore.results import saved
from kfcore.results.look import Look
from kfcore.results.result import Result


class Export(NamedTuple):
    """`suffix` ends the file's name, as in `_samples.csv`."""

    label: str
    suffix: str
    render: Callable[[Any], bytes]


def _text(label: str, suffix: str, write: Callable[[Any], str]) -> Export:
    return Export(label, suffix, lambda result: write(result).encode())


def _figures(drawings: Mapping[str, Drawing]) -> dict[str, Export]:
    return {
        f"{name}_{form}": Export(
            f"{each.title} ({form.upper()})", f"_{name}.{form}", partial(each.render, form=form)
        )
        for name, each in drawings.items()
        for form in ("pdf", "svg")
    }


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
    **_figures(FIGURES),
    "command": _text("Command line", "_command.txt", _command),
}


def exports_for(value: saved.Saved) -> dict[str, Export]:
    """Those of a fit, a comparison or a look."""
    if isinstance(value, Result):
        return EXPORTS
    write: Any = look_html if isinstance(value, Look) else comparison_html
    drawings = look_figures(value) if isinstance(value, Look) else {"ranking": COMPARISON_RANKING}
    return {
        "report": _text("Report (HTML)", "_report.html", lambda x: write(x, file_name(x, "run"))),
        "run": EXPORTS["run"],
        **_figures(drawings),
    }


def file_name(value: saved.Saved, key: str) -> str:
    """A name that is safe on any file system, and that no command mistakes for a flag."""
    words = [saved.safe_name(value.data.name).lstrip("-._") or "pulsar"]
    if isinstance(value, Result):
        words += [saved.safe_name(value.settings.model), value.settings.domain]
    else:
        words.append(type(value).__name__.lower())
    return "_".join(words) + exports_for(value)[key].suffix


def export_all(value: saved.Saved, folder: Path) -> list[Path]:
    """Write every export into a folder, and return the paths."""
    paths = {folder / file_name(value, key): each for key, each in exports_for(value).items()}
    for path, export in paths.items():
        write_atomically(path, export.render(value))
    return list(paths)
