"""Errors that are scaled for each backend."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from kfcore.data import Array, Notice, Toas
from kfcore.errors import InputError
from kfcore.likelihood.terms.term import Term
from kfcore.models.model import Values
from kfcore.parameters import BACKEND_EFAC, BACKEND_EQUAD, EFAC, EQUAD
from kfcore.priors import Prior
from kfcore.timing.reading import listed

MOST_BACKENDS = 16


def backend_labels(toas: Toas, flag: str) -> tuple[list[str], NDArray[np.intp]]:
    """The flag's values, as they appear in parameters' names, and the number of each TOA's."""
    key = flag.lstrip("-").lower()
    if key not in toas.flags:
        known = f"; they have {listed(list(toas.flags), most=12)}" if toas.flags else ""
        raise InputError(f"The TOAs of {toas.name} have no flag -{key}{known}.")
    values, groups = np.unique(toas.flags[key], return_inverse=True)
    labels: list[str] = []
    for value in values.tolist():
        label = re.sub(r"\W", "_", value, flags=re.ASCII)[:30] or "other"
        labels.append(f"{label}_{len(labels)}" if label in labels else label)
    return labels, groups


class Backends(Term):
    """An efac and an equad for each value of a flag. They take the place of the overall pair."""

    def __init__(self, toas: Toas, flag: str, priors: Mapping[str, Prior]) -> None:
        labels, self.groups = backend_labels(toas, flag)
        if len(labels) > MOST_BACKENDS:
            raise InputError(
                f"The flag {flag} has {len(labels)} values, and at most {MOST_BACKENDS} backends "
                "can be scaled; choose a flag that groups them."
            )
        self._pairs = [(BACKEND_EFAC.member(x), BACKEND_EQUAD.member(x)) for x in labels]
        self.parameters = (
            replace(EFAC, prior=Prior.fixed(1.0)),
            replace(EQUAD, prior=Prior.fixed(0.0)),
            *(replace(efac, prior=priors[EFAC.name]) for efac, _ in self._pairs),
            *(replace(equad, prior=priors[EQUAD.name]) for _, equad in self._pairs),
        )
        if len(labels) == 1:
            self.notices = (Notice(f"Every TOA has the same {flag}, so there is one backend."),)

    def scalings(self, values: Values) -> Sequence[tuple[Array, Array]]:
        return [(values[efac.name], values[equad.name]) for efac, equad in self._pairs]
