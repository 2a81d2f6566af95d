import numpy as np
import pytest

from kfcore import InputError, Prior, Settings


def test_equal_analyses_are_equal_however_they_were_written():
    one = Settings(exclude_mjd=[2, 1, 2], nlive=np.int64(500), priors={"log10_tau": (5, 7)})
    other = Settings(exclude_mjd=(1.0, 2.0), nlive=500, priors={"tau": Prior.log_uniform(1e5, 1e7)})
    assert one == other != other.but(seed=1)
    assert Settings(exclude_mjd=58190.69).exclude_mjd == (58190.69,)


def test_settings_keep_their_own_copy_of_the_priors():
    priors = {"tau": 1e7}
    settings = Settings(priors=priors)
    priors["tau"] = 1e5
    assert settings.priors == {"tau": Prior.fixed(1e7)}


def test_flags_hold_the_seed_and_whatever_is_not_a_default():
    priors = {"r": 3, "tau": (1e5, 1e7)}
    settings = Settings(domain="toa", fit_f2=True, exclude_mjd=(1, 2), priors=priors)
    assert " ".join(settings.flags()) == (
        "--domain toa --exclude-mjd 1.0 --exclude-mjd 2.0 --fit-f2 --seed 0 "
        "--set r=3.0 --prior tau=100000.0:10000000.0:log-uniform"
    )


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"model": "four"}, "white or one or two or .*, not 'four'"),
        ({"nlive": 10}, r"--nlive\) must be from 50"),
        ({"nlive": 100.5}, "whole number"),
        ({"nlive": None}, "whole number"),
        ({"seed": 10**400}, "must be from 0"),
        ({"window_days": np.nan}, "a number, not nan"),
        ({"exclude_mjd": "58190.69"}, "a number, not '58190.69'"),
        ({"domain": "toa", "fit_f2": "no"}, "True or False, not 'no'"),
        ({"start_mjd": 58000, "end_mjd": 57000}, "empty range"),
        ({"jitter": True}, "TOAs only"),
        ({"glitch_mjd": 57000}, "TOAs only"),
        ({"priors": {"tau": 1e7, "log10_tau": 6}}, "tau is given twice"),
        ({"priors": [("tau", 1e7)]}, "by name"),
    ],
)
def test_a_bad_setting_is_named(changes, cause):
    with pytest.raises(InputError, match=cause):
        Settings(**changes)
