"""The command that decides for itself: look."""

from pathlib import Path
from typing import Any

from kfcore.cli.options import (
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
from kfcore.settings import OPTIONS

# For each choice that the look makes, the flag that refuses it.
_REFUSALS = {
    "F2": ("--no-f2", "Do not fit F2."),
    "glitch": ("--no-glitch", "Do not search for glitches."),
    "jitter": ("--no-jitter", "Do not allow for jitter."),
    "dm_noise": ("--no-dm-noise", "Do not allow for a wandering DM."),
    "backends": ("--no-backends", "Do not scale each backend's errors."),
    "errors": ("--no-rescaling", "Take the errors of frequencies as they are stated."),
    "outliers": ("--keep-outliers", "Set no point aside."),
}
_CHOSEN = ("model", "domain")


def add_commands(commands: Any) -> None:
    parser = add_command(commands, "look", look)
    add_input(parser)
    parser.add_argument("--out", type=Path, metavar="FILE", help="Save the look here.")
    parser.add_argument(
        "--export", type=Path, metavar="DIR", help="Write a report and its figures to this folder."
    )
    text = "Any term among the settings below, such as --jitter, is taken in without being weighed."
    group = parser.add_argument_group("overruling the look", text)
    for name, (flag, text) in _REFUSALS.items():
        group.add_argument(flag, action="append_const", const=name, dest="without", help=text)
    group.add_argument(
        "--domain", choices=OPTIONS["domain"].choices, help="Default: the TOAs, if there are any."
    )
    group.add_argument("--model", help="The model of the best fit. Default: that of the finding.")
    add_settings(parser, [name for name in (*OPTIONS, "priors") if name not in _CHOSEN])


def look(arguments: Arguments) -> None:
    """Decide by evidence what a pulsar's data need, and say what they show."""
    from tqdm import tqdm

    from kfcore.checks.look import looking
    from kfcore.checks.look.terms import natural_domain
    from kfcore.results.saved import save_result

    check_output(arguments.out, arguments.input)
    pulsar, model = read_input(arguments), arguments.model
    arguments.domain = arguments.domain or natural_domain(pulsar)
    if model is None:
        del arguments.model
    steps = looking(
        pulsar, read_settings(arguments), without=arguments.without or (), domain=arguments.domain,
        model=model, pictures=bool(arguments.out or arguments.export),
    )  # fmt: skip
    layout = "{percentage:3.0f}% |{bar:30}| {elapsed} {desc}"
    with tqdm(total=1.0, bar_format=layout, disable=None, leave=False) as bar:
        for found in steps:
            bar.n = found.progress
            bar.set_description_str(found.stage)
    tell(found.notices)
    # A full disk must not cost the verdict.
    try:
        if arguments.out:
            save_result(found, arguments.out)
        if arguments.export:
            from kfcore.reports.exports import export_all

            tell(f"Wrote {path}" for path in export_all(found, arguments.export))
    finally:
        report(arguments, found.to_dict(), found)
