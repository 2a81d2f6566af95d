"""A fit of TOAs as the files that a timer works with: a cleaned tim and an updated par."""

import io
import math
import zipfile

import numpy as np

from kfcore.data import Toas
from kfcore.likelihood.track import Track
from kfcore.results.saved import safe_name
from kfcore.timing.tempo.exporting import export_par_tim

# The residuals are far from linear in these, so a linear fit's step would overshoot.
HELD = ("GLTD_", "GLEP_")


def corrections(toas: Toas, track: Track) -> dict[str, float]:
    """What to add to the par file's parameters to leave the track's post-fit residuals."""
    seconds, f0 = toas.reference.seconds(toas.mjd), toas.reference.omega / math.tau
    n_spin = 2 + any(term.name == "F2" for term in track.timing)
    columns = {f"F{k}": seconds ** (k + 1) / math.factorial(k + 1) / f0 for k in range(n_spin)}
    if toas.design is not None:
        free = zip(toas.design_names, toas.design.T, strict=True)
        columns |= {name: column for name, column in free if not name.startswith(HELD)}
    matrix = np.column_stack([*columns.values(), np.ones(len(toas))]) / track.error[:, None]
    lengths = np.linalg.norm(matrix, axis=0)
    lengths[lengths == 0] = 1.0
    change = (track.detrended()[0] - toas.residual) / track.error
    steps = np.linalg.lstsq(matrix / lengths, change, rcond=1e-11)[0] / lengths
    return dict(zip(columns, steps[:-1].tolist(), strict=True))


def par_and_tim(toas: Toas, track: Track | None) -> bytes:
    """A zip file of both. Without a track of these TOAs, the par file keeps its values."""
    texts = export_par_tim(toas, corrections(toas, track) if track else None)
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for suffix, text in zip(("par", "tim"), texts, strict=True):
            archive.writestr(f"{safe_name(toas.name)}_kfcore.{suffix}", text)
    return buffer.getvalue()
