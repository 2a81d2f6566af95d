"""The rounds of importance sampling, and the pool of their points from which it learns."""

import math
from typing import NamedTuple

import numpy as np

from kfcore.data import Array
from kfcore.sampling.batches import Evaluate
from kfcore.sampling.proposal import Proposal, log_prior, to_cube

# The share of the evidence that may lie where the last rounds would hardly have found it.
MOST_UNSEEN = 0.05
_RECENT_ROUNDS = 4
_MOST_DRAWS = 2**16


class Round(NamedTuple):
    """`n_drawn` draws from `proposal`, of which `scores` fell inside the cube."""

    proposal: Proposal
    n_drawn: int
    scores: Array
    heights: Array
    log_weights: Array

    @classmethod
    def run(
        cls, proposal: Proposal, size: int, evaluate: Evaluate, rng: np.random.Generator
    ) -> "Round":
        """Spend about `size` likelihoods."""
        parts, count = [proposal.draw(size, rng)], size
        while (inside := sum(map(len, parts))) < 0.9 * size:
            more = min((size - inside) * count // (inside + 1), _MOST_DRAWS) + 1
            parts.append(proposal.draw(more, rng))
            count += more
        scores = np.concatenate(parts)
        heights = evaluate(to_cube(scores))
        log_weights = heights + log_prior(scores) - proposal.log_density(scores)
        return cls(proposal, count, scores, heights, log_weights)


def _log_drawn(rounds: list[Round], scores: Array) -> Array:
    """ln of the density at which these rounds together put points."""
    terms = np.array([math.log(r.n_drawn) + r.proposal.log_density(scores) for r in rounds])
    top = terms.max(axis=0)
    return top + np.log(np.exp(terms - top).sum(axis=0))


class Pool:
    """The points that still matter, as one sample of all the proposals together."""

    def __init__(self, n_dim: int, keep: int) -> None:
        self.keep = keep
        self.scores, self.heights, self._log_drawn = np.empty((0, n_dim)), np.empty(0), np.empty(0)

    @property
    def log_ratio(self) -> Array:
        return log_prior(self.scores) - self._log_drawn

    def add(self, rounds: list[Round]) -> None:
        """Take in the last of these. Long-past rounds were too wide to add to its density."""
        new = rounds[-1]
        heights = np.concatenate([self.heights, new.heights])
        # Reckoned from the tenth best, so that one stray peak does not empty the pool.
        best = np.sort(heights)[-self.keep :]
        lowest = min(best[0], best[-10:][0] - 8 - self.scores.shape[1])
        stay, fresh = self.heights >= lowest, new.scores[new.heights >= lowest]
        old = np.logaddexp(self._log_drawn[stay], _log_drawn([new], self.scores[stay]))
        self._log_drawn = np.concatenate([old, _log_drawn(rounds[-_RECENT_ROUNDS:], fresh)])
        self.scores = np.concatenate([self.scores[stay], fresh])
        self.heights = heights[heights >= lowest]

    def unseen(self, rounds: list[Round], log_evidence: float) -> float:
        """The share of the evidence at known points that would dominate a sample of `rounds`."""
        log_shares = self.log_ratio + self.heights - log_evidence
        heavy = np.argsort(-log_shares)[:300]
        if not len(heavy):
            return 0.0
        log_if_drawn = (log_shares + self._log_drawn)[heavy] - _log_drawn(
            rounds, self.scores[heavy]
        )
        lost = heavy[log_if_drawn > math.log(MOST_UNSEEN)]
        return float(np.exp(np.minimum(log_shares[lost], 0.0)).sum())
