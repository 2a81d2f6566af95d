"""The arguments that commands share, derived from the settings' own declarations."""

import argparse
import json
import os
import sys
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from kfcore.data import Notice, Pulsar
from kfcore.errors import InputError
from kfcore.models import BUILT_IN, find_parameter, read_prior
from kfcore.parameters import COMMON
from kfcore.priors import Prior
from kfcore.settings import OPTIONS, Settings
from kfcore.timing.options import DIALECTS, TABLE_OPTIONS

Arguments = argparse.Namespace

SAMPLING = ("nlive", "walks", "dlogz", "seed")
MODEL_NAMES = f"{', '.join(model.name for model in BUILT_IN)}, or one from KFCORE_MODELS"
_PARAMETERS = dict.fromkeys(
    parameter.name.replace("glitch{}", "glitchN").replace("{}", "X")
    for declared in (*(model.parameters for model in BUILT_IN), COMMON)
    for parameter in declared
)


def add_command(
    commands: Any, name: str, run: Callable[[Arguments], None], *, with_json: bool = True
) -> argparse.ArgumentParser:
    """A command whose help is the docstring of `run`."""
    # An abbreviation that works today would break on the day that a flag is added.
    parser = commands.add_parser(
        name, help=run.__doc__, description=run.__doc__, allow_abbrev=False
    )
    parser.set_defaults(run=run)
    if with_json:
        parser.add_argument("--json", action="store_true", help="Print JSON.")
    return parser


def add_input(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "input",
        nargs="+",
        metavar="INPUT",
        help="A frequency table, X.par X.tim, a folder holding such a pair, a saved result, "
        "utmost:NAME, or a bundled example (J1359-6038, J1359-6038-simulated).",
    )
    group = parser.add_argument_group("reading files")
    group.add_argument(
        "--subtract-noise-terms",
        action="store_true",
        help="Let the par file's WAVE, IFUNC and F2 terms absorb the timing noise.",
    )
    group.add_argument(
        "--dialect",
        type=str.lower,
        choices=DIALECTS,
        help="The program that a par and a tim were written for. Default: told from the files.",
    )
    for name, text in TABLE_OPTIONS.items():
        group.add_argument("--" + name.replace("_", "-"), help=text)


def read_input(arguments: Arguments) -> Pulsar:
    from kfcore.loading import load

    given = {name: value for name in TABLE_OPTIONS if (value := getattr(arguments, name))}
    return load(*arguments.input, **par_options(arguments), **given)


def par_options(arguments: Arguments) -> dict[str, Any]:
    return {"keep_noise_terms": not arguments.subtract_noise_terms, "dialect": arguments.dialect}


def check_output(out: Path | None, inputs: Iterable[str]) -> None:
    """Refuse an --out that is a folder or an input, before any work is done."""
    from kfcore.loading import existing

    if out is None or not os.path.exists(out):  # noqa: PTH110 - pathlib raises on a bad name
        return
    if out.is_dir():
        raise InputError(f"--out needs the name of a file, but {out} is a folder.")
    if any(path and out.samefile(path) for path in map(existing, inputs)):
        raise InputError(f"--out would overwrite the input, {out}; choose another name.")


def add_settings(
    parser: argparse.ArgumentParser,
    names: Iterable[str] = (*OPTIONS, "priors"),
    defaults: Settings | None = None,
    *,
    idle: Iterable[str] = (),
) -> None:
    """Flags for the named settings. `priors` stands for --set and --prior.

    Those in `idle` have no bearing on this command. They are left out of its help, but accepted,
    so that one list of flags serves every command.
    """
    group = parser.add_argument_group("settings")

    def add(name: str, flag: str, text: str, **details: Any) -> None:
        group.add_argument(flag, help=argparse.SUPPRESS if name in idle else text, **details)

    for name in names:
        if name == "priors":
            text = f"Fix a parameter: {', '.join(_PARAMETERS)}. May be repeated."
            add(name, "--set", text, action="append", default=[], metavar="NAME=VALUE")
            text = "A prior's range, as in efac=0.5:2. Add :uniform or :log-uniform to choose."
            add(name, "--prior", text, action="append", default=[], metavar="NAME=LOW:HIGH")
            continue
        option, default = OPTIONS[name], getattr(defaults or Settings, name)
        details: dict[str, Any] = {"type": option.type, "metavar": option.metavar}
        if option.words:
            details["type"] = option.read
        text = f"{option.help} {MODEL_NAMES}." if name == "model" else option.help
        if option.type is bool:
            details = {"action": "store_true"}
        elif isinstance(default, tuple):
            details["action"], default, text = "append", [], f"{text} May be repeated."
        elif default is not None:
            details["choices"], text = option.choices or None, f"{text} Default: {default}."
        add(name, option.flag, text, dest=name, default=default, **details)


def _prior(text: str, flag: str, model: str | None) -> tuple[str, Prior]:
    key, _, value = text.partition("=")
    parts = value.replace("−", "-").split(":")
    kind = parts.pop() if flag == "--prior" and len(parts) == 3 else None
    form, count = ("NAME=VALUE", 1) if flag == "--set" else ("NAME=LOW:HIGH", 2)
    try:
        numbers: Any = tuple(float(part) for part in parts)
    except ValueError:
        numbers = ()
    if len(numbers) != count:
        raise InputError(f"{flag} takes {form}, not {text!r}.")
    if kind is None:
        return read_prior(key.strip(), numbers, model)
    if key != (name := find_parameter(key, model).name):
        raise InputError(f"With :{kind}, give values and name {name}, not {key!r}.")
    return read_prior(key, Prior(numbers[0], numbers[1], kind), model)  # type: ignore[arg-type]


def read_settings(arguments: Arguments) -> Settings:
    priors: dict[str, Prior] = {}
    for flag in ("--set", "--prior"):
        for text in getattr(arguments, flag[2:], []):
            name, prior = _prior(text, flag, getattr(arguments, "model", None))
            if priors.setdefault(name, prior) != prior:
                raise InputError(f"{name} is given twice, with different values.")
    return Settings(priors=priors, **{n: getattr(arguments, n) for n in OPTIONS if n in arguments})


def tell(notices: Iterable[Notice | str]) -> None:
    for notice in notices:
        print(notice, file=sys.stderr)


def report(arguments: Arguments, record: dict[str, Any], text: object) -> None:
    """Print the record under --json, and otherwise the text."""
    print(json.dumps(record) if arguments.json else text, flush=True)
