"""Finding par and tim files in folders."""

from collections import Counter
from pathlib import Path

from kfcore.errors import InputError
from kfcore.timing.reading import listed


def find_pair(folder: Path) -> tuple[Path, Path]:
    """The par and tim of the one pulsar in a folder."""
    pars, tims = _files(folder, ".par"), _files(folder, ".tim")
    for found, kind in ((pars, "par"), (tims, "tim")):
        if not found:
            raise InputError(f"{folder} holds no .{kind} file.")
    pairs = [(par, tim) for par in pars for tim in tims]
    namesakes = [(par, tim) for par, tim in pairs if par.stem == tim.stem]
    own = [(par, tim) for par, tim in namesakes if par.stem == folder.absolute().name]
    for candidates in (pairs, namesakes, own):
        if len(candidates) == 1:
            return candidates[0]
    names = listed([path.name for path in pars + tims])
    raise InputError(f"{folder} holds several par or tim files ({names}); name the two to use.")


def list_pulsars(folder: Path) -> dict[str, tuple[Path, Path]]:
    """The pulsars in a folder and in its subfolders, by name.

    Every par file is accounted for. One with no tim is paired with the tim that it should have,
    so that reading it reports the fault.
    """
    pars = _files(folder, ".par")
    found = [(par.stem, pair) for par, pair in zip(pars, _pairs(folder), strict=True)]
    for child in _children(folder):
        if not child.is_dir():
            continue
        try:
            pairs = _pairs(child)
        except InputError:
            # Reading these reports why the folder cannot be opened.
            pairs = [(child / f"{child.name}.par", child / f"{child.name}.tim")]
        complete = [pair for pair in pairs if pair[1].is_file()]
        if len(complete) == 1:
            pairs = complete  # The other par files are versions of the same pulsar's.
        found += [(child.name if len(pairs) == 1 else pair[0].stem, pair) for pair in pairs]
    uses = Counter(name for name, _ in found)
    named = {
        name if uses[name] == 1 else "_".join(par.relative_to(folder).parts): (par, tim)
        for name, (par, tim) in found
    }
    return dict(sorted(named.items()))


def _pairs(folder: Path) -> list[tuple[Path, Path]]:
    pars, tims = _files(folder, ".par"), _files(folder, ".tim")
    if len(pars) == len(tims) == 1:
        return [(pars[0], tims[0])]
    by_stem = {tim.stem: tim for tim in tims}
    # NANOGrav pairs NAME.gls.par with NAME.tim.
    return [
        (par, by_stem.get(par.stem) or by_stem.get(Path(par.stem).stem, par.with_suffix(".tim")))
        for par in pars
    ]


def _children(folder: Path) -> list[Path]:
    try:
        return sorted(path for path in folder.iterdir() if not path.name.startswith("."))
    except OSError as error:
        raise InputError(f"Cannot open the folder {folder}: {error.strerror}.") from error


def _files(folder: Path, suffix: str) -> list[Path]:
    return [p for p in _children(folder) if p.suffix.lower() == suffix and p.is_file()]
