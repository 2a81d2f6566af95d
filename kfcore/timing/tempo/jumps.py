"""Offsets between groups of TOAs: the par file's JUMPs, and blocks that the tim file marks."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from kfcore.data import Array
from kfcore.errors import InputError
from kfcore.timing.tempo.arrivals import Arrival
from kfcore.timing.tempo.connection import bends
from kfcore.timing.tempo.par import Par, require_number
from kfcore.timing.tempo.white_noise import select

MAX_JUMPS = 500


@dataclass(frozen=True, eq=False)
class Jumps:
    """The known offsets (s), the columns of the free ones, and those that have no value yet."""

    seconds: Array
    free: dict[str, Array]
    unknown: list[Array]


def pop_jumps(par: Par, arrivals: Sequence[Arrival], sites: Mapping[str, str]) -> Jumps:
    require_number(par, "JUMP")
    seconds = np.zeros(len(arrivals))
    free, unknown = {}, []
    entries = par.pop_all("JUMP")
    blocks = np.array([toa.flags.get("tim_jump", "") for toa in arrivals])
    if len(entries) + len(set(blocks) - {""}) > MAX_JUMPS:
        raise InputError(f"{par.name} and its tim file have over the limit of {MAX_JUMPS} JUMPs.")
    for entry in entries:
        if abs(entry.number) > 1e8:
            raise par.fault(entry, "is too large for an offset in seconds")
        column = select(par, entry, arrivals, sites).astype(float)
        seconds += float(entry.number) * column
        if entry.free and 0 < column.sum() < len(column):
            free[" ".join(["JUMP", *entry.selector])] = column
            if not entry.number:
                unknown.append(column)
    valued = {entry.selector[1] for entry in entries if entry.selector[:1] == ("-tim_jump",)}
    for block in dict.fromkeys(blocks):
        if block and block not in valued and (blocks != block).any():
            unknown.append((blocks == block).astype(float))
            free[f"JUMP -tim_jump {block}"] = unknown[-1]
    return Jumps(seconds, free, unknown)


def rough_offsets(mjd: Array, phase: Array, columns: Sequence[Array]) -> Array:
    """Turns to take off each TOA so that neighbours across a jump agree, within a turn."""
    offset = np.zeros(len(mjd))
    weight = 1 / (np.diff(mjd) + 1)
    pending = np.sum(columns, axis=0) if columns else offset
    for column in sorted(columns, key=lambda column: int(column.argmax())):
        pending = pending - column
        edge = np.diff(column) * ((pending[1:] == 0) & (pending[:-1] == 0))
        pointer = np.sum(
            weight * np.abs(edge) * np.exp(2j * np.pi * edge * np.diff(phase - offset))
        )
        offset = offset + column * np.angle(pointer) / (2 * np.pi)
    return offset


def fine_offsets(mjd: Array, phase: Array, error: Array, columns: Sequence[Array]) -> Array:
    """The same for connected phases, by setting each TOA against the line through its neighbours.

    A fit to the whole span would mistake timing noise for the jumps.
    """
    if not columns or len(mjd) < 4:
        return np.zeros(len(mjd))
    spread = np.sqrt(error[:-2] ** 2 + error[1:-1] ** 2 + error[2:] ** 2)
    design = np.column_stack([bends(mjd, column) / spread for column in columns])
    return np.column_stack(columns) @ np.linalg.lstsq(design, bends(mjd, phase) / spread)[0]
