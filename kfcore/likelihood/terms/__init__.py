"""What can pass for a star's own noise. Each term is one module, and goes with any model."""

from kfcore.data import Toas
from kfcore.likelihood.domain import Domain
from kfcore.likelihood.glitches.plan import Plan
from kfcore.likelihood.terms.backends import Backends
from kfcore.likelihood.terms.braking import Braking
from kfcore.likelihood.terms.dispersion import Dispersion
from kfcore.likelihood.terms.glitches import glitch_terms
from kfcore.likelihood.terms.jitter import Jitter
from kfcore.likelihood.terms.term import Term
from kfcore.parameters import EQUAD
from kfcore.settings import Settings


def terms_for(domain: Domain, settings: Settings, plan: Plan | None) -> list[Term]:
    """Those that the settings ask for, or that the data bring with them."""
    data, terms = domain.data, list[Term]()
    if settings.fit_f2:
        terms.append(Braking(data, domain.epoch_mjd, domain.scatter))
    if plan:
        terms += glitch_terms(data, plan, settings)
    if isinstance(data, Toas):
        if settings.jitter or data.ecorr is not None:
            terms.append(Jitter(data, domain.priors[EQUAD.name], sampled=settings.jitter))
        if settings.dm_noise:
            terms.append(Dispersion(data))
        if settings.backends:
            terms.append(Backends(data, settings.backends, domain.priors))
    return terms
