"""Errors that are common to the TOAs of one observation."""

from dataclasses import replace

import numpy as np

from kfcore.data import Notice, Toas
from kfcore.likelihood.terms.term import Term, Wander
from kfcore.parameters import ECORR
from kfcore.priors import Prior


class Jitter(Term):
    """The par file's ECORR and, if it is `sampled`, a further `ecorr` in quadrature."""

    def __init__(self, toas: Toas, prior: Prior, *, sampled: bool) -> None:
        first = np.diff(toas.observation, prepend=-1) > 0
        wanders = []
        # Backends that observe together each have their own, so each size gets its own draw.
        left = np.zeros(len(toas)) if toas.ecorr is None else toas.ecorr.copy()
        while left.any():
            largest = np.maximum.reduceat(left, np.flatnonzero(first))[toas.observation]
            wanders.append(Wander(np.where(left == largest, left, 0.0), first))
            left[left == largest] = 0.0
        if sampled:
            wanders.append(Wander(np.ones(len(toas)), first, ECORR.name))
            self.parameters = (replace(ECORR, prior=prior),)
        self.wanders = tuple(wanders)
        if sampled and first.all():
            text = "Each observation has one TOA, so jitter cannot be told from equad."
            self.notices = (Notice(text, "warning"),)
