"""From whatever a user names to a pulsar."""

import os
from dataclasses import replace
from pathlib import Path

from kfcore.archive import is_archive
from kfcore.data import Pulsar
from kfcore.errors import InputError
from kfcore.timing.examples import EXAMPLES, PULSAR_SUFFIX, read_pulsar
from kfcore.timing.folders import find_pair
from kfcore.timing.table_options import TABLE_OPTIONS
from kfcore.timing.tables import read_table
from kfcore.timing.toas import read_toas

UTMOST_PREFIX = "utmost:"


def load(
    *source: str | os.PathLike[str], keep_noise_terms: bool = True, **table_options: str
) -> Pulsar:
    """Load a pulsar.

    `source` is a frequency table, a par and a tim file, a folder holding such a pair, a saved
    result, a bundled example's name, or `utmost:NAME` to fetch from the UTMOST release.
    With `keep_noise_terms`, what the par file's WAVE, IFUNC and F2 terms absorb stays in the
    residuals. `table_options` (`units`, `columns` and so on) settle how to read an ambiguous table.
    """
    if unknown := table_options.keys() - TABLE_OPTIONS.keys():
        raise TypeError(f"load() has no option {', '.join(sorted(unknown))}")
    words = [os.fspath(item) for item in source]
    paths = [Path(word).expanduser() for word in words]
    if len(words) == 1 and not paths[0].exists():
        if (name := words[0].replace("−", "-")) in EXAMPLES:
            return replace(EXAMPLES[name](), origin=(name,))
        if name.startswith(UTMOST_PREFIX):
            from kfcore.timing.utmost import fetch_utmost

            paths = [fetch_utmost(name.removeprefix(UTMOST_PREFIX))]
    else:
        words = [str(path.absolute()) for path in paths]
    if missing := [path for path in paths if not path.exists()]:
        hint = f", nor a bundled example ({', '.join(EXAMPLES)})" if len(paths) == 1 else ""
        raise InputError(f"{missing[0]} is not a file or a folder{hint}.")

    pulsar = _read(paths, keep_noise_terms, table_options)
    words += [] if keep_noise_terms else ["--subtract-noise-terms"]
    for option, value in table_options.items():
        words += ["--" + option.replace("_", "-"), value]
    return replace(pulsar, origin=tuple(words))


def _read(paths: list[Path], keep_noise_terms: bool, table_options: dict[str, str]) -> Pulsar:
    if len(paths) == 1 and paths[0].is_dir():
        paths = list(find_pair(paths[0]))
    if len(paths) == 2:
        par, tim = pair_up(paths)
        return read_toas(par, tim, keep_noise_terms=keep_noise_terms)
    if len(paths) != 1:
        raise InputError(f"Give one table or folder, or a par and a tim, not {len(paths)} files.")
    return read_single(paths[0], table_options)


def pair_up(paths: list[Path]) -> tuple[Path, Path]:
    """Two files as (par, tim), in whichever order they were given."""
    first, second = paths
    swapped = first.suffix.lower() == ".tim" or second.suffix.lower() == ".par"
    return (second, first) if swapped else (first, second)


def read_single(path: Path, table_options: dict[str, str]) -> Pulsar:
    """The pulsar in one file: a table, a data set of ours, or a saved result."""
    if (suffix := path.suffix.lower()) in (".par", ".tim"):
        other = "tim" if suffix == ".par" else "par"
        raise InputError(f"{path.name} needs its {other} file too; give both.")
    if not is_archive(path):
        return read_table(path, **table_options)
    if suffix == PULSAR_SUFFIX:
        return read_pulsar(path)
    from kfcore.inference.saved import open_result

    return open_result(path).pulsar
