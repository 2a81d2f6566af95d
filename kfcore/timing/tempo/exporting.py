"""A pulsar's par and tim files again, cleaned and updated, in a form that PINT reads alike."""

import math
import re
from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import TYPE_CHECKING, Any

import numpy as np

from kfcore.data import TimingFiles, Toas
from kfcore.errors import InputError
from kfcore.timing.tempo.arrivals import Arrival
from kfcore.timing.tempo.flags import UNWRITTEN
from kfcore.timing.tempo.isolation import isolated_pint
from kfcore.timing.tempo.par import Par, parse_entry
from kfcore.timing.tempo.residuals import Phases

if TYPE_CHECKING:
    from kfcore.timing.tempo.barycentre import Timing

# PINT refuses these outside their ranges.
_RANGES = {"M2": (0, math.inf), "SINI": (0, 1), "ECC": (0, 1), "A1": (0, math.inf)}
# tempo2 knows these places only by their codes.
_CODES = {"barycenter": "@", "geocenter": "coe"}
_PAR_HEADER = "# Format: pint\n# Written by kfcore, in TDB. Use it with the tim file beside it.\n"
_TIM_HEADER = (
    "FORMAT 1\n"
    "# Written by kfcore. The errors include the first par file's EFAC and EQUAD terms, and -padd\n"
    "# holds any delay that PINT does not model. A C marks a TOA that was left out.\n"
)


def export_par_tim(toas: Toas, corrections: Mapping[str, float] | None = None) -> tuple[str, str]:
    """The text of a par and a tim file. TOAs that were taken out of `toas` are commented out.

    `corrections` are added to F0, F1 and F2 at `toas.reference` (Hz, s), and to the parameters in
    `toas.design_names`. With none, the files give `toas.residual` apart from a constant.
    """
    if toas.files is None or toas.tim_row is None:
        raise InputError(f"{toas.name} holds no par and tim; load it from those files again.")
    files, pending = toas.files, dict(corrections or {})
    if unknown := pending.keys() - {"F0", "F1", "F2", *toas.design_names}:
        raise InputError(f"{toas.name} has no free parameter called {', '.join(sorted(unknown))}.")
    if not np.isfinite(list(pending.values())).all():
        raise InputError("Every correction must be a finite number.")
    # The reference differs from the par file's if that was stale.
    for key, used, given in (
        ("F0", toas.reference.omega, files.omega),
        ("F1", toas.reference.spindown, files.spindown),
    ):
        pending[key] = pending.get(key, 0) + (used - given) / math.tau

    with isolated_pint():
        model = _updated_model(files, pending)
        text = model.as_parfile(include_info=False)
    lines = [line for line in text.splitlines() if not re.match(r"#|(NTOA|CHI2R?|TRES)\s", line)]
    lines += files.settings
    for name, selector, seconds, free in files.jumps:
        lines.append(f"JUMP {selector} {float(seconds + pending.pop(name, 0))!r} {int(free)}")

    rows, turns = toas.tim_row.astype(int), files.turns.copy()
    if toas.design is not None:
        left = np.array([pending.get(name, 0) for name in toas.design_names])
        turns[rows] += toas.design @ left * toas.reference.omega / math.tau
    marks = np.full(len(turns), "C ")
    marks[rows] = ""
    tim = [
        f"{mark}{line}{f' -padd {added:.12f}' if added else ''}\n"
        for mark, line, added in zip(marks, files.toas, turns, strict=True)
    ]
    return _PAR_HEADER + "\n".join(lines) + "\n", _TIM_HEADER + "".join(tim)


def _updated_model(files: TimingFiles, pending: dict[str, float]) -> Any:
    """PINT's model, with those corrections that it can take removed from `pending`."""
    from kfcore.timing.tempo.model import build_model

    words = [line.split() for line in files.model]
    par = Par("The par file", [parse_entry(key, rest, "") for key, *rest in words])
    if "F2" in pending and "F2" not in par:
        par.set("F2", 0, free=True)
    model = build_model(par, tcb=files.tcb)
    for name in [name for name in pending if name in model.params]:
        low, high = _RANGES.get(name, (-math.inf, math.inf))
        value = model[name].value + np.longdouble(pending[name])
        if low <= value <= high and pending.pop(name):
            model[name].value = value
    return model


def record_files(
    toas: Toas, par: Par, arrivals: Sequence[Arrival], timing: "Timing", phases: Phases, clock: str
) -> TimingFiles:
    """What `export_par_tim` needs. `par` is as PINT takes it, and `arrivals` in the tim's order."""
    model, back = timing.prediction, np.argsort(timing.prediction.mjd, kind="stable").argsort()
    phase, turns, jumps = timing.phase, timing.beyond_pint, []
    offsets = iter(phases.offsets)
    for name, jump in timing.jumps.items():
        found = -float(next(offsets)) if jump.unknown else 0.0
        phase = phase + found * jump.column
        if not jump.selector:
            turns = turns + found * jump.column
        elif jump.column.any():
            jumps.append(
                (name, " ".join(jump.selector), jump.seconds + found / model.f0, jump.free)
            )
    pulses = phase - phases.connected[back]
    pulses = np.round(pulses - pulses[0] % 1)

    settings = [
        f"PSR {'_'.join(toas.name.replace('#', '').split())}",
        f"EPHEM {timing.ephemeris}",
        f"CLK {clock if re.fullmatch(r'TT.(TAI|BIPM[0-9]*).', clock) else 'TT(TAI)'}",
        f"TZRMJD {model.epoch_mjd!r}", "TZRSITE @", "TZRFRQ 0", "TRACK -2",
    ]  # fmt: skip
    settings += [f"TNGlobalEF {toas.efac!r}"] * (toas.efac != 1)
    settings += [f"TNGlobalEQ {math.log10(toas.equad)!r}"] if toas.equad else []
    groups = [""] * len(arrivals)
    if toas.ecorr is not None:
        sizes, group = np.unique(toas.ecorr[back], return_inverse=True)
        settings += [f"ECORR -ecorr_group {i} {s * 1e6:.12g}" for i, s in enumerate(sizes) if s]
        groups = [f" -ecorr_group {i}" for i in group]
    rows = zip(arrivals, timing.site_mjd, timing.mhz, toas.error[back], pulses, groups, strict=True)
    return TimingFiles(
        model=tuple("M2 0" if e.key == "M2" and e.number < 0 else str(e) for e in par.entries),
        tcb=timing.tcb,
        omega=2 * np.pi * model.f0,
        spindown=2 * np.pi * model.f1,
        settings=tuple(settings),
        jumps=tuple(jumps),
        toas=tuple(f"{_line(*row)} -pn {int(pulse)}{group}" for *row, pulse, group in rows),
        turns=turns,
    )


def _line(toa: Arrival, mjd: Decimal, mhz: float, error: float) -> str:
    """A TOA in FORMAT 1, with nothing left that depends on a command or a dialect."""
    name = toa.flags.get("name", "toa")
    # Other names may be taken for a comment, a command or another layout.
    name = name if re.match(r"(\d|[JB]\d|[./]).", name) else f"./{name}"
    flags = [
        f" -{flag} {value}"
        for flag, values in toa.flags.items()
        if flag not in UNWRITTEN
        for value in values.split()
    ]
    flags += [f" -to {toa.seconds:.12f}"] * bool(toa.seconds)
    places = min(max(13, -int(mjd.as_tuple().exponent)), 20)
    site = _CODES.get(toa.site, toa.site)
    return f"{name} {mhz:.12g} {mjd:.{places}f} {error * 1e6:.9g} {site}{''.join(flags)}"
