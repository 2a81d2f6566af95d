"""What campaigns use unless told otherwise. The command line reads these without the science."""

from kfcore.models.one import QC
from kfcore.models.powerlaw import PowerLaw
from kfcore.models.two import QINF, QS, RATIO, TAU, Two
from kfcore.priors import Prior
from kfcore.settings import Settings

# Lighter than a single fit's sampler; docs/validation.md and docs/survey.md measure the cost.
INJECTION_SETTINGS = Settings(nlive=250, walks=40)
SURVEY_SETTINGS = Settings(domain="toa", nlive=400, walks=40)
SURVEY_TIMEOUT = 600.0

# Those of the survey of UTMOST pulsars by Dong et al. (2025).
DONG_PRIORS = {
    RATIO.name: Prior.log_uniform(1e-4, 1e4),
    TAU.name: Prior.log_uniform(1e2, 1e9),
    QC.name: Prior.log_uniform(1e-30, 1e-14),
    QS.name: Prior.log_uniform(1e-30, 1e-14),
}

# What a population can be fitted in, with the model that gives it. By default, what data measure.
POPULATION_QUANTITIES = {
    **{parameter.name: PowerLaw.name for parameter in PowerLaw.parameters},
    **{parameter.name: Two.name for parameter in (QINF, TAU, QC, QS)},
}
POPULATION_DEFAULT = (*(parameter.name for parameter in PowerLaw.parameters), QINF.name)
POPULATION_SAMPLES = 400
