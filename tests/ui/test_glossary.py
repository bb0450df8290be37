import pytest

from proxiv_ui import show
from proxiv_ui.glossary import define


@pytest.mark.parametrize(
    ("markdown", "names", "expected"),
    [
        ("**Compliers** and compliers", ["Complier"], "**[Compliers](#term-Complier)** and compliers"),
        ("noncompliers, late, LATE", ["Complier", "LATE"], "noncompliers, late, [LATE](#term-LATE)"),
        ("two proxies", ["Proxy"], "two [proxies](#term-Proxy)"),
        ("an outcome bridge", ["Outcome", "Outcome bridge"], "an [outcome bridge](#term-Outcome%20bridge)"),
        ("the exclusion restriction", ["Exclusion"], "the [exclusion restriction](#term-Exclusion%20restriction)"),
        ("an invitation", [("invitation", "Instrument")], "an [invitation](#term-Instrument)"),
        ("`ATE` $ATE$ [ATE](x) ATE", ["ATE"], "`ATE` $ATE$ [ATE](x) [ATE](#term-ATE)"),
        (show.text("never-takers"), ["Never-taker"], r"[never\-takers](#term-Never-taker)"),
        ("nothing to define.", [], "nothing to define."),
    ],
)
def test_the_first_use_of_a_term_in_prose_is_marked(markdown, names, expected):
    assert define(markdown, *names) == expected


def test_users_text_stays_text():
    columns = show.text("'placebo', placebo_1 and old_placebo")
    assert define(columns, "Placebo") == columns
    assert define(show.text("![placebo](x)"), "Placebo") == r"\!\[[placebo](#term-Placebo)\]\(x\)"


def test_an_unknown_term_is_refused():
    with pytest.raises(KeyError, match="Drive"):
        define("drive", "Drive")
