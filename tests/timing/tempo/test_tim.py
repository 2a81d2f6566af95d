from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from kfcore.errors import InputError
from kfcore.timing import reading
from kfcore.timing.tempo import includes, tim
from kfcore.timing.tempo.tim import read_tim

MJD = "55000.1234567890123"
ROW = f"x 1400 {MJD} 2.5 pks"


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("tim") / "a.tim"

    def read(*lines, notices=None, encoding="utf-8", newline="\n"):
        path.write_bytes(newline.join(lines).encode(encoding))
        return read_tim(path, [] if notices is None else notices)

    return read


def summary(toa):
    return toa.mjd, toa.frequency_mhz, toa.error_us, toa.site


mjds = st.decimals(40001, 69999, places=13)
frequencies = st.decimals(10, 9999, places=3)
errors = st.decimals(0, 999, places=2)
words = st.text("abcdeEFIMT0123456789._-/", min_size=1, max_size=45)


@given(
    name=words | st.sampled_from(["a", "c", "1", "@", "TIME", "END", "JUMP.ar", "CHIME_1"]),
    toa=st.tuples(mjds, frequencies, errors),
    indent=st.sampled_from(["", " ", "\t"]),
    gap=st.sampled_from([" ", "   ", "\t"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    newline=st.sampled_from(["\n", "\r\n", "\r"]),
)
def test_format_1_whatever_the_name_and_spacing(read, name, toa, indent, gap, encoding, newline):
    mjd, frequency, error = toa
    line = indent + gap.join(map(str, [name, frequency, mjd, error, "PKS", "-f", "A", "-x", "-1"]))
    (found,) = read("FORMAT 1", line, encoding=encoding, newline=newline)
    assert summary(found) == (mjd, float(frequency), float(error), "pks")
    assert found.flags == {"name": name, "f": "A", "x": "-1"}


@given(mjd=mjds, frequency=frequencies, error=errors, site=st.sampled_from("137ac@"))
def test_the_fixed_layouts(read, mjd, frequency, error, site):
    princeton = f"{site} {'1937+21':13}{frequency:9}{mjd:20}{error:9}"
    parkes = f" {'file.ar':24}{frequency:9}{mjd:21}{0.25:8}{error:8}{site:>9}"
    itoa = f"{'1937+21':9}{mjd:19}{error:6}{frequency:11}{0.0:10}  AO"
    free = f"file.ar {frequency} {mjd} {error} {site}"
    found = read(princeton, parkes, itoa, free)
    expected = (mjd, float(frequency), float(error))
    assert [summary(toa) for toa in found] == [(*expected, s) for s in (site, site, "ao", site)]
    assert [toa.turns for toa in found] == [0, 0.25, 0, 0]


VOCABULARY = [*ROW.split(), "TIME", "JUMP", "SKIP", "INCLUDE", "EFAC", "FORMAT", "1", "-pn", "nan"]


@given(
    st.lists(st.lists(st.sampled_from(VOCABULARY) | st.text(max_size=5), max_size=8), max_size=5)
)
def test_any_text_gives_sound_toas_or_a_message(read, rows):
    try:
        found = read(ROW, *(" ".join(row) for row in rows))
    except InputError as error:
        assert "a.tim" in str(error)
    else:
        assert summary(found[0]) == (Decimal(MJD), 1400, 2.5, "pks")


def test_comments_and_skipped_blocks(read):
    notices = []
    marked = [f"{mark}{ROW}" for mark in ("C ", "#", "c ", " C\t", "CC ", "I ", "## ", "C", "C? ")]
    rows = [*marked, "c a remark", "C", "Calibrated", "SKIP", "TIME 5", ROW, "NOSKIP"]
    (found,) = read("FORMAT 1", *rows, f"{ROW} # good", "END", ROW, notices=notices)
    assert found.seconds == 0
    assert [notice.text for notice in notices] == [
        "Left out 7 TOAs commented out in the tim file.",
        "Left out 2 TOAs commented out by a C in the first column.",
        "Left out 1 TOA between SKIP and NOSKIP.",
        "Left out 1 TOA after END.",
    ]


def test_names_that_all_begin_with_c_are_no_comments(read):
    notices = []
    assert len(read("FORMAT 1", f"CHIME_{ROW}", f"CHIME_{ROW}", notices=notices)) == 2
    assert "tempo2 would take" in notices[0].text


def test_a_repeated_offset_adds_up(read):
    (found,) = read(f"{ROW} -to 1 -to 0.5 -padd 0.25 -padd 0.25")
    assert (found.seconds, found.turns) == (1.5, 0.5)


def test_commands_and_flags(read):
    first, second, third = read(
        "FORMAT 1", "TIME 1", "PHASE 1", "JUMP", f"{ROW} -to 0.5 -padd -0.25 -pn 7.0",
        "JUMP", "TIME -1D0", "EFAC 2", "EQUAD 6", f"{ROW} -novalue -pn 8 -pnadd 1",
        "FMAX 1000", ROW, "JUMP", ROW.replace("1400", "4.3D2"),
    )  # fmt: skip
    assert (first.seconds, first.turns, first.whole_turns) == (1.5, -0.25, 1)
    assert first.pulse_number == 7
    assert (second.seconds, second.error_us, second.pulse_number) == (0, 13, 9)
    assert [toa.flags.get("tim_jump") for toa in (first, second, third)] == ["1", None, "2"]
    assert third.frequency_mhz == 430


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("x 1400 55000.1 2.5", "line 2: 'x 1400 55000.1 2.5' is neither"),
        ("x 1400 55000.1 nan pks", "line 2: .* is neither"),
        ("x 55000.1 1400 2.5 pks", "line 2: MJD 1400"),
        ("x 1400 55000.1 -1 pks", "line 2: the error"),
        (f"{ROW} -pn many", "line 2: the flag -pn"),
        (ROW.replace("1400", "1.4"), "line 2: the radio frequency .* MHz"),
        (f"{ROW} -pn 1e30", "line 2: the pulse number"),
        ("TIME soon", "line 2: TIME needs a number"),
        ("INCLUDE b.tim", "line 2: the included file b.tim is missing"),
        ("INCLUDE a.tim", "line 2: a.tim includes itself"),
        ("", "holds no TOAs"),
    ],
)
def test_bad_lines_are_named(read, line, message):
    with pytest.raises(InputError, match=message):
        read("FORMAT 1", line)


def test_limits(read, monkeypatch):
    monkeypatch.setattr(tim, "MAX_TOAS", 3)
    assert len(read(*[ROW] * 3)) == 3
    with pytest.raises(InputError, match="limit of 3 TOAs"):
        read(*[ROW] * 4)
    monkeypatch.setattr(reading, "MAX_BYTES", 10)
    with pytest.raises(InputError, match="over the limit"):
        read(ROW)


def test_includes_are_relative_to_the_including_file(tmp_path):
    (tmp_path / "tims").mkdir()
    (tmp_path / "a.tim").write_text("FORMAT 1\nTIME 2\nINCLUDE tims/b.tim\n")
    (tmp_path / "tims" / "b.tim").write_text(f"INCLUDE c.tim\n{ROW}")
    (tmp_path / "tims" / "c.tim").write_text(f"FORMAT 1\n{ROW}")
    found = read_tim(tmp_path / "a.tim", [], confine_to=tmp_path)
    assert [(t.where, t.seconds) for t in found] == [("c.tim, line 2", 0), ("b.tim, line 2", 0)]


def test_commands_end_with_the_format_1_file_that_gives_them(tmp_path):
    (tmp_path / "a.tim").write_text(f"FORMAT 1\nINCLUDE b.tim\n{ROW}")
    (tmp_path / "b.tim").write_text(f"FORMAT 1\nTIME 1\nEFAC 2\n{ROW}")
    notices = []
    found = read_tim(tmp_path / "a.tim", notices)
    assert [(toa.seconds, toa.error_us) for toa in found] == [(1, 5), (0, 2.5)]
    assert "TIME, EFAC in b.tim ends with that file" in notices[0].text


@pytest.mark.parametrize("name", ["tims/b.tim", "../b.tim", "{root}/b.tim", "tims\\b.tim"])
def test_uploads_find_includes_that_lost_their_folder(tmp_path, name):
    upload = tmp_path / "upload"
    upload.mkdir()
    (tmp_path / "b.tim").write_text(f"{ROW}\n{ROW}")
    (upload / "a.tim").write_text("INCLUDE " + name.format(root=tmp_path))
    (upload / "b.tim").write_text(ROW)
    notices = []
    assert len(read_tim(upload / "a.tim", notices, confine_to=upload)) == 1
    assert "Found by file name alone" in notices[-1].text


def test_two_includes_cannot_share_one_upload(tmp_path):
    (tmp_path / "a.tim").write_text("INCLUDE old/b.tim\nINCLUDE new/b.tim")
    (tmp_path / "b.tim").write_text(ROW)
    with pytest.raises(InputError, match=r"line 2: old/b.tim and new/b.tim cannot be told apart"):
        read_tim(tmp_path / "a.tim", [], confine_to=tmp_path)


@pytest.mark.parametrize("name", ["../own.tim", "{root}/own.tim", "link.tim", "x/link.tim"])
def test_uploads_cannot_include_other_files(tmp_path, name):
    upload = tmp_path / "upload"
    upload.mkdir()
    (tmp_path / "own.tim").write_text(ROW)
    (upload / "link.tim").symlink_to(tmp_path / "own.tim")
    (upload / "a.tim").write_text("INCLUDE " + name.format(root=tmp_path))
    with pytest.raises(InputError, match="not among the files given"):
        read_tim(upload / "a.tim", [], confine_to=upload)


def test_included_files_share_one_size_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(includes, "MAX_BYTES", 2 * len(ROW))
    (tmp_path / "a.tim").write_text("INCLUDE b.tim\n" * 3)
    (tmp_path / "b.tim").write_text(ROW)
    with pytest.raises(InputError, match="line 3: the included files are over the limit"):
        read_tim(tmp_path / "a.tim", [])
