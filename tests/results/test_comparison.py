from dataclasses import replace

import pytest

import kfcore
from kfcore.errors import StoppedError
from kfcore.fitting import fit_models
from kfcore.results.comparison import Comparison, in_words, why_incomparable
from tests import stars
from tests.stars import QUICK, QUICK_TOA


@pytest.mark.parametrize(
    ("first", "second", "reason"),
    [
        (QUICK, QUICK_TOA, "different domains"),
        (QUICK, QUICK.but(window_days=100), "different data"),
        (QUICK_TOA, QUICK_TOA.but(end_mjd=58000), "different data"),
        (QUICK_TOA, QUICK_TOA.but(glitch_mjd=57600), "different timing models"),
    ],
)
def test_evidences_of_different_things_are_never_compared(first, second, reason):
    data = stars.toas(0, n=60)
    one, two = (kfcore.fit(data, s, priors=stars.KNOWN_NOISE) for s in (first, second))
    with pytest.raises(kfcore.InputError, match=reason):
        Comparison({"one": one, "two": two})


@pytest.mark.parametrize(
    ("factor", "error", "words"),
    [
        (0.3, 0.04, "do not choose"),
        (0.8, 0.5, "do not choose"),
        (2.0, 0.04, "two components over one component by about 100 to 1: very strong to decisive"),
        (-1.2, 0.04, "one component over two components by about 16 to 1: strong evidence"),
        (700.0, 0.04, "10⁷⁰⁰ to 1: decisive"),
    ],
)
def test_a_bayes_factor_in_words(factor, error, words):
    assert words in in_words(factor, error, "two components", "one component")


def test_a_star_with_no_spin_noise_is_called_so():
    found = kfcore.compare(stars.toas(0, n=60, Qc=0.0, Qs=0.0), QUICK_TOA)
    assert abs(found.factor("one", "white")[0]) < 1
    assert found.verdict.startswith("There is no clear sign of spin noise")


def test_the_table_and_the_dictionary_agree(comparison):
    summary = comparison.to_dict()
    two, one = (summary["models"][name]["log10_evidence"] for name in ("two", "one"))
    assert summary["log10_bayes_factor"] == two - one
    assert f"(two over one) = {two - one:.2f}" in str(comparison)
    renamed = replace(comparison.models["one"].data, name="Another name")
    assert (
        why_incomparable(replace(comparison.models["one"], data=renamed), comparison.models["two"])
        is None
    )


def test_the_failure_of_one_fit_stops_the_others_and_is_what_is_raised(pulsar):
    def on_snapshot(name, _):
        if name == "one":
            raise ZeroDivisionError

    endless = kfcore.Settings(nlive=20_000)
    with pytest.raises(ZeroDivisionError):
        fit_models(pulsar, endless, on_snapshot=on_snapshot)
    with pytest.raises(StoppedError):
        fit_models(pulsar, endless, should_stop=lambda: True)
