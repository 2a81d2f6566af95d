"""Results of format version 1, which relied on kfcore to describe the model."""

from dataclasses import replace
from typing import Any

from kfcore.archive import Makers
from kfcore.data import Notice
from kfcore.likelihood.problem import Problem
from kfcore.models.two import SUPERFLUID
from kfcore.old_formats import DATA_V1
from kfcore.results.posterior import Posterior
from kfcore.results.result import Envelope, Result
from kfcore.sampling.best_fit import likely_sample

_FLAT_F2 = Notice(
    "This run gave F2 a flat prior, so its evidence cannot be set against that of a newer run."
)


def _envelope(mjd: Any, crust: Any, superfluid: Any) -> Envelope:
    if superfluid is None:
        return Envelope(mjd, crust, (), {})
    return Envelope(mjd, crust, (SUPERFLUID,), {SUPERFLUID.name: superfluid})


def _result(**fields: Any) -> Result:
    settings, old = fields["settings"], fields["posterior"]
    # The points that were fitted are in the file, so no cut or window is made again.
    problem = Problem(fields["data"], settings.uncut().but(priors=old["priors"]))
    posterior = replace(Posterior.of(problem, old["samples"]), priors=old["priors"])
    fields |= {"posterior": posterior, "notices": fields["notices"] + (_FLAT_F2,) * settings.fit_f2}
    return Result(**fields, track=problem.track(likely_sample(problem, posterior.samples)))


RESULT_V1: Makers = {**DATA_V1, "Envelope": _envelope, "Posterior": dict, "Result": _result}
