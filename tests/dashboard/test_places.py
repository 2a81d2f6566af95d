import pytest

from kfcore.data import Notice
from kfcore.settings import OPTIONS
from kfcore_dashboard import markup
from kfcore_dashboard.places import FOLDS, with_directions


@pytest.mark.parametrize(
    ("advice", "places"),
    [
        (
            "Use --glitch par and more --recoveries.",
            "“Filter start and further terms” in the sidebar",
        ),
        ("Try --end-mjd or --exclude-mjd.", "“Windows and cuts” in the sidebar or the Data tab"),
        ("Not weighed; kfcore look weighs them.", "the Verdict tab"),
    ],
)
def test_advice_for_the_command_line_gains_directions(advice, places):
    assert with_directions(advice) == f"{advice} On this page, use {places}."
    assert places in markup.note(advice)
    assert places in markup.notices([Notice(advice)])


@pytest.mark.parametrize(
    "text", ["Seed (--seed) must be a number.", "Give --dialect.", "J1--seed.par", "--seeds"]
)
def test_other_words_are_left_alone(text):
    assert with_directions(text) == text


def test_every_setting_has_a_place():
    folded = {name for rows in FOLDS.values() for row in rows for name in row}
    assert OPTIONS.keys() - folded == {"model", "domain", "exclude_mjd"}
