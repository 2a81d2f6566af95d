"""The models of the star: one module each, and any that the user has defined."""

import re
import runpy
import threading
import traceback
from collections.abc import Iterable, Mapping
from pathlib import Path

from kfcore import environment
from kfcore.errors import InputError
from kfcore.models.coloured import Coloured
from kfcore.models.model import DEFINED, Model
from kfcore.models.one import One
from kfcore.models.periodic import Periodic
from kfcore.models.powerlaw import PowerLaw
from kfcore.models.three import Three
from kfcore.models.two import Two
from kfcore.models.white import White
from kfcore.parameters import COMMON, Parameter, PriorLike
from kfcore.priors import Prior

BUILT_IN = (White, One, Two, PowerLaw, Coloured, Three, Periodic)
# Those of O'Neill et al. (2024), which `compare` fits unless told otherwise.
PAPER_MODELS = (White.name, One.name, Two.name)

_READ: set[Path] = set()
_READING = threading.RLock()


def _run(path: Path) -> None:
    if not path.is_file():
        raise InputError(f"KFCORE_MODELS names {path}, which is not a file.")
    before = dict(DEFINED)
    try:
        runpy.run_path(str(path), run_name="kfcore_user_models")
    except Exception as error:
        lines = [
            f.lineno for f in traceback.extract_tb(error.__traceback__) if f.filename == str(path)
        ]
        where = f"{path.name}, line {lines[-1]}" if lines else path.name
        kind = "" if isinstance(error, InputError) else f"{type(error).__name__}: "
        raise InputError(f"{where} (KFCORE_MODELS): {kind}{error}") from error
    if before == DEFINED:
        raise InputError(f"{path.name} (KFCORE_MODELS) defines no subclass of kfcore.Model.")


def all_models() -> Mapping[str, type[Model]]:
    """Every model by name: kfcore's, then those defined in Python or in the file KFCORE_MODELS."""
    with _READING:
        if (path := environment.models_file()) and path not in _READ:
            # The file itself may ask for the models.
            _READ.add(path)
            try:
                _run(path)
            except InputError:
                _READ.remove(path)
                raise
    return {model.name: model for model in BUILT_IN} | DEFINED


def find_model(model: str | type[Model]) -> type[Model]:
    models = all_models()
    name = model.name if isinstance(model, type) and issubclass(model, Model) else model
    if not isinstance(name, str) or name not in models:
        raise InputError(
            f"Model (--model) is {' or '.join(models)}, not {name!r}. For one of your own, "
            "define it first, or name its file in KFCORE_MODELS."
        )
    return models[name]


def find_models(models: str | Iterable[str | type[Model]]) -> tuple[str, ...]:
    """The names of some models to compare, from a list of them or from text such as "one,two"."""
    given = re.findall(r"[^,\s]+", models) if isinstance(models, str) else models
    names = tuple(dict.fromkeys(find_model(model).name for model in given))
    if len(names) < 2:
        raise InputError("A comparison needs at least two models, as in one,two,powerlaw.")
    return names


def _as_named(parameter: Parameter, name: str) -> Parameter | None:
    """The parameter, or the member of its family, that has this name."""
    if not (match := re.fullmatch(re.escape(parameter.name).replace(r"\{\}", "(.+)"), name)):
        return None
    return parameter.member(match[1]) if match.groups() else parameter


def is_common(name: str) -> bool:
    """Whether a parameter belongs to no model of the star."""
    return any(_as_named(parameter, name) for parameter in COMMON)


def find_parameter(name: str, model: str | None = None) -> Parameter:
    """A parameter by its name or its key: that of `model` if it has one, or else of any other."""
    models = [*([find_model(model)] if model else []), *all_models().values()]
    declared = [*(p for each in models for p in each.parameters), *COMMON]
    plain = str(name).removeprefix("log10_")
    for parameter in declared:
        if (found := _as_named(parameter, plain)) and name in (found.name, found.key):
            return found
    names = dict.fromkeys(p.name for p in declared if "{}" not in p.name)
    raise InputError(f"There is no parameter {name!r}; choose from {', '.join(names)}.")


def read_prior(key: str, value: PriorLike, model: str | None = None) -> tuple[str, Prior]:
    """A parameter's name and prior. Under a key such as `log10_tau` the numbers are logarithms."""
    parameter = find_parameter(key, model)
    return parameter.name, parameter.read(key, value)
