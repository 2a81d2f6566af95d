"""Telling the author of a model what to change."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from kfcore.errors import InputError
from kfcore.parameters import COMMON, Parameter, State
from kfcore.priors import Prior

_PROBES = 61


def _fault(model: Any, text: str) -> InputError:
    return InputError(f"The model {vars(model).get('name', model.__name__)} {text}")


def is_built_in(model: Any) -> bool:
    return model.__module__.startswith("kfcore.")


def check_declaration(model: Any, defined: Mapping[str, Any]) -> None:
    """What can be seen as the class is defined. A name may be defined again, as in a notebook."""
    name = vars(model).get("name")
    if not isinstance(name, str) or not re.fullmatch(r"[A-Za-z][\w-]*", name, re.ASCII):
        raise _fault(model, 'needs a name of letters, digits, - and _, as in name = "twin".')
    if name in defined and is_built_in(defined[name]):
        raise _fault(model, "is one of kfcore's own; give yours another name.")
    if "title" not in vars(model):
        model.title = name
    for field, kind in (("parameters", Parameter), ("derived", Parameter), ("hidden", State)):
        items = getattr(model, field)
        if not isinstance(items, tuple | list) or not all(isinstance(x, kind) for x in items):
            raise _fault(model, f"must give `{field}` as a tuple of kfcore.{kind.__name__}.")
        setattr(model, field, tuple(items))
    names = [quantity.name for quantity in (*model.parameters, *model.derived)]
    states = ["crust", *(state.name for state in model.hidden)]
    for group in (names, states):
        if twice := [each for each in group if group.count(each) > 1]:
            raise _fault(model, f"has {twice[0]} twice; declare it once. The crust is implied.")
    taken = {"scales", *dir(model), *(parameter.name for parameter in COMMON)}
    for each in names:
        if not each.isidentifier() or each.startswith("log10_") or each in taken:
            raise _fault(model, f"cannot call a quantity {each!r}; choose another name.")
    for state in model.hidden:
        if state.lag not in (None, *names):
            raise _fault(model, f"gives {state.name} the lag {state.lag}, which is no parameter.")


def check_equations(model: Any, priors: Mapping[str, Prior], scales: Any) -> None:
    """Try the equations on stars from all over the priors."""
    if missing := [p.name for p in model.parameters if p.name not in priors]:
        raise _fault(
            model, f"has no prior for {missing[0]}; give its Parameter a (low, high) pair."
        )
    rng = np.random.default_rng(0)
    values = {p.name: priors[p.name].quantile(rng.random(_PROBES)) for p in model.parameters}
    try:
        with np.errstate(all="ignore"):
            star = model(values, scales)
            if star.regime() is None:
                _check_shapes(model, star)
            systems, derived = list(model.systems(values, scales)), star.derive()
    except InputError:
        raise
    except Exception as error:
        hint = "Each parameter is an array, so use NumPy's functions, and np.where for a choice."
        text = f"fails with {type(error).__name__}: {str(error).rstrip('.')}. {hint}"
        raise _fault(model, text) from error
    if odd := {p.name for p in model.derived} ^ set(derived):
        raise _fault(model, f"must both list {min(odd)} in `derived` and return it from derive().")
    for index, dynamics in systems:
        _check_system(model, dynamics, {name: x[index] for name, x in values.items()})


def _check_shapes(model: Any, star: Any) -> None:
    n, kicks = 1 + len(model.hidden), star.kicks()
    states = f"for the crust's spin and the {n - 1} in `hidden`"
    if not _has_shape(star.drift(), n, n):
        raise _fault(model, f"must return {n} rows of {n} entries from drift(), {states}.")
    noise = star.noise()
    if not isinstance(noise, list | tuple) or (kicks is None and len(noise) != n):
        raise _fault(model, f"must return a list of {n} strengths from noise(), {states}.")
    if kicks is not None and not _has_shape(kicks, n, len(noise)):
        raise _fault(model, f"must return {n} rows from kicks(), with an entry for each noise.")
    entries = [*noise, *(entry for row in (*star.drift(), *(kicks or ())) for entry in row)]
    if any(np.shape(x) not in ((), (_PROBES,)) or np.iscomplexobj(x) for x in entries):
        raise _fault(model, "must make each entry a real number, or a formula in its parameters.")


def _has_shape(matrix: Any, n_rows: int, n_columns: int) -> bool:
    kinds = list | tuple | np.ndarray
    return (
        isinstance(matrix, kinds)
        and len(matrix) == n_rows
        and all(isinstance(row, kinds) and len(row) == n_columns for row in matrix)
    )


def _check_system(model: Any, dynamics: Any, values: Mapping[str, Any]) -> None:
    def refuse(bad: Any, fault: str, remedy: str) -> None:
        if (bad := bad.reshape(-1, bad.shape[-1]).any(axis=0)).any():
            where = ", ".join(f"{name} = {x[bad.argmax()]:.3g}" for name, x in values.items())
            raise _fault(model, f"{fault}{' at ' * bool(where)}{where}. {remedy}")

    for array in dynamics[:3]:
        refuse(~np.isfinite(array), "is not finite", "Mend its formulae, or narrow the priors.")
    refuse(dynamics.strengths < 0, "has a negative noise", "A strength is a variance per second.")
    decaying = dynamics.decaying
    if len(decaying):
        block = np.moveaxis(dynamics.drift[np.ix_(decaying, decaying)], -1, 0)
        rates = np.linalg.eigvals(block).T
        remedy = (
            "Every hidden state must decay: check the signs in drift(), damp any oscillation, and "
            "declare each hidden spin with is_spin=True."
        )
        refuse(rates.real >= -1e-15 * np.abs(rates).max(axis=0), "is unstable", remedy)
    adrift = [i for i in range(1, len(dynamics.drift)) if i not in decaying]
    if adrift and (model.has_mean_spindown or dynamics.drift[1:, adrift].any()):
        raise _fault(
            model,
            "has a hidden state that never decays. Give it a time-scale, as in −1 / tau on its "
            "diagonal in drift(). Only the spin-down may wander freely, and then you must set "
            "has_mean_spindown = False.",
        )
