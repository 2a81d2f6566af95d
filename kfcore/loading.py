"""From whatever a user names to a pulsar."""

import os
from dataclasses import replace
from pathlib import Path

from kfcore.archive import is_archive
from kfcore.data import Notice, Pulsar
from kfcore.errors import InputError
from kfcore.timing.examples import EXAMPLES, PULSAR_SUFFIX, read_pulsar
from kfcore.timing.folders import find_pair
from kfcore.timing.options import TABLE_OPTIONS
from kfcore.timing.tables import read_table
from kfcore.timing.tempo.toas import read_toas

UTMOST_PREFIX = "utmost:"


def load(
    *source: str | os.PathLike[str],
    keep_noise_terms: bool = True,
    dialect: str | None = None,
    **table_options: str,
) -> Pulsar:
    """Load a pulsar.

    `source` is a frequency table, a par and a tim file, a folder holding such a pair, a saved
    result, a bundled example's name, or `utmost:NAME` to fetch from the UTMOST release.
    With `keep_noise_terms`, what the par file's WAVE, IFUNC and F2 terms absorb stays in the
    residuals. `dialect` ("tempo2", "tempo" or "pint") overrides which program a par and a tim are
    taken to be for. `table_options` (`units`, `columns` and so on) settle how to read an
    ambiguous table.
    """
    if unknown := table_options.keys() - TABLE_OPTIONS.keys():
        raise TypeError(f"load() has no option {', '.join(sorted(unknown))}")
    words = [os.fspath(item) for item in source]
    if len(words) not in (1, 2):
        raise InputError(f"Give one table or folder, or a par and a tim, not {len(words)} files.")
    paths = [existing(word) for word in words]
    name = words[0].replace("−", "-")
    notices: list[Notice] = []
    par_flags = [] if keep_noise_terms else ["--subtract-noise-terms"]
    par_flags += [] if dialect is None else ["--dialect", dialect]
    if len(words) == 1 and name in EXAMPLES and not _holds_data(paths[0]):
        _refuse_table_options(table_options, f"the bundled {name}")
        _refuse_par_flags(par_flags, f"the bundled {name}")
        return replace(EXAMPLES[name](), origin=(name,))
    if paths == [None] and name.startswith(UTMOST_PREFIX):
        from kfcore.timing.utmost import fetch_utmost

        found = [fetch_utmost(name.removeprefix(UTMOST_PREFIX), notices)]
    elif None in paths:
        hint = f", nor a bundled example ({', '.join(EXAMPLES)})" if len(paths) == 1 else ""
        raise InputError(f"'{words[paths.index(None)]}' is not a file or a folder{hint}.")
    else:
        found = [path for path in paths if path]
        words = [str(path.absolute()) for path in found]

    if len(found) == 1 and not found[0].is_dir():
        pulsar = read_single(found[0], table_options)
        _refuse_par_flags(par_flags, found[0].name)
    else:
        _refuse_table_options(table_options, "a par and a tim")
        par, tim = find_pair(found[0]) if len(found) == 1 else pair_up(found)
        pulsar = read_toas(par, tim, keep_noise_terms=keep_noise_terms, dialect=dialect)
    words += par_flags
    for option, value in table_options.items():
        words += [_flag(option), value]
    return replace(pulsar, origin=tuple(words), notices=(*pulsar.notices, *notices[-1:]))


def existing(word: str) -> Path | None:
    """The file or folder that a word names, if there is one."""
    # Unlike pathlib's, these two take an unknown ~user, an overlong name or "" as no file.
    word = os.path.expanduser(word)  # noqa: PTH111
    return Path(word) if os.path.exists(word) else None  # noqa: PTH110


def _holds_data(path: Path | None) -> bool:
    """A folder of exports that is named after an example must not hide the example."""
    return path is not None and (path.is_file() or any(path.glob("*.[pP][aA][rR]")))


def _flag(option: str) -> str:
    return "--" + option.replace("_", "-")


def _refuse_table_options(table_options: dict[str, str], what: str) -> None:
    if table_options:
        flag = _flag(next(iter(table_options)))
        raise InputError(f"{flag} says how to read a frequency table, not {what}.")


def _refuse_par_flags(flags: list[str], what: str) -> None:
    if flags:
        raise InputError(f"{flags[0]} says how to read a par file, not {what}.")


def pair_up(paths: list[Path]) -> tuple[Path, Path]:
    """Two files as (par, tim), in whichever order they were given."""
    first, second = paths
    kinds = [path.suffix.lower() for path in paths]
    alike = kinds[0] == kinds[1] and kinds[0] in (".par", ".tim", ".csv")
    if alike or first.is_dir() or second.is_dir():
        raise InputError(
            f"{first.name} and {second.name} are not a par and a tim; give one pulsar at a time."
        )
    return (second, first) if kinds[0] == ".tim" or kinds[1] == ".par" else (first, second)


def read_single(path: Path, table_options: dict[str, str]) -> Pulsar:
    """The pulsar in one file: a table, a data set of ours, or a saved result."""
    if (suffix := path.suffix.lower()) in (".par", ".tim"):
        other = "tim" if suffix == ".par" else "par"
        raise InputError(f"{path.name} needs its {other} file too; give both.")
    if not is_archive(path):
        return read_table(path, **table_options)
    _refuse_table_options(table_options, path.name)
    if suffix == PULSAR_SUFFIX:
        return read_pulsar(path)
    from kfcore.results.saved import open_saved

    return open_saved(path).pulsar
