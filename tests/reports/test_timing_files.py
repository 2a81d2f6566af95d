import io
import zipfile

import numpy as np
import pytest

import kfcore
from kfcore.reports.timing_files import par_and_tim


def test_the_exported_files_give_the_post_fit_residuals(real_toas, tmp_path):
    track = kfcore.track(real_toas, model="one", domain="toa", exclude_mjd=58190.69)
    zipfile.ZipFile(io.BytesIO(par_and_tim(track.data, track))).extractall(tmp_path)
    again, shown = kfcore.load(*sorted(tmp_path.iterdir())), track.detrended()[0]
    assert len(again) == len(real_toas) - 1
    assert again.residual - again.residual.mean() == pytest.approx(shown - shown.mean(), abs=2e-8)
    assert np.std(track.data.residual - shown) > 1e-4
