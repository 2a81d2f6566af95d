"""Measure a neutron star's hidden superfluid from pulsar timing noise.

    import kfcore

    pulsar = kfcore.load("J1359-6038")
    result = kfcore.fit(pulsar, model="two")
    print(result)

The names in `__all__` are the public interface. The submodules may change between releases.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from kfcore.api import compare, fit, frequencies, look, open_result, sample, track
    from kfcore.errors import InputError
    from kfcore.likelihood.simulation import simulate_frequencies, simulate_toas
    from kfcore.loading import load
    from kfcore.models import Model
    from kfcore.parameters import Parameter, State
    from kfcore.priors import Prior
    from kfcore.results.saved import save_result
    from kfcore.settings import Settings

__all__ = [
    "InputError",
    "Model",
    "Parameter",
    "Prior",
    "Settings",
    "State",
    "compare",
    "fit",
    "frequencies",
    "load",
    "look",
    "open_result",
    "sample",
    "save_result",
    "simulate_frequencies",
    "simulate_toas",
    "track",
]

# Imported on first use, so that `kfcore --help` need not wait for numba.
_HOMES = {
    "InputError": "errors",
    "Model": "models",
    "Parameter": "parameters",
    "Prior": "priors",
    "Settings": "settings",
    "State": "parameters",
    "load": "loading",
    "save_result": "results.saved",
    "simulate_frequencies": "likelihood.simulation",
    "simulate_toas": "likelihood.simulation",
}


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'kfcore' has no attribute {name!r}")
    return getattr(import_module(f"kfcore.{_HOMES.get(name, 'api')}"), name)


def __dir__() -> list[str]:
    return list(__all__)
