import pytest

from kfcore.errors import InputError
from kfcore.timing.folders import find_pair, list_pulsars
from kfcore.timing.tempo.toas import read_toas
from tests.timing.pulsar import PAR


def fill(folder, names):
    for name in names.split():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(PAR)


@pytest.mark.parametrize(
    ("names", "pair"),
    [("a.PAR b.tim ._a.par", "a.PAR b.tim"), ("a.par old.par a.tim part.tim", "a.par a.tim")],
)
def test_the_pair_in_a_folder(tmp_path, names, pair):
    fill(tmp_path, names)
    assert [path.name for path in find_pair(tmp_path)] == pair.split()


@pytest.mark.parametrize(
    ("names", "message"),
    [("a.par", "no .tim"), ("a.tim", "no .par"), ("a.par a.tim b.par b.tim", "several")],
)
def test_folders_without_one_pair(tmp_path, names, message):
    fill(tmp_path, names)
    with pytest.raises(InputError, match=message):
        find_pair(tmp_path)


def test_a_missing_folder(tmp_path):
    with pytest.raises(InputError, match="Cannot open the folder"):
        list_pulsars(tmp_path / "absent")


def test_every_pulsar_is_listed(tmp_path):
    fill(
        tmp_path, "D.gls.par D.tim C.par B/x.par B/y.tim A/A.par A/old.par A/A.tim E/E.par f/x.txt"
    )
    found = list_pulsars(tmp_path)
    assert [(name, par.name, tim.name) for name, (par, tim) in found.items()] == [
        ("A", "A.par", "A.tim"),
        ("B", "x.par", "y.tim"),
        ("C", "C.par", "C.tim"),
        ("D.gls", "D.gls.par", "D.tim"),
        ("E", "E.par", "E.tim"),
    ]
    with pytest.raises(InputError, match=r"Cannot read C\.tim"):
        read_toas(*found["C"])


def test_namesakes_do_not_hide_each_other(tmp_path):
    fill(tmp_path, "A.par A.tim A/A.par A/A.tim")
    assert len(list_pulsars(tmp_path)) == 2
