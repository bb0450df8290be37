import pytest

from proxiv_core.teaching import lessons


def test_the_lessons_numbers_say_what_their_words_do():
    assert lessons.who_is_treated(0.0)[1] == pytest.approx(2, abs=0.02)
    assert lessons.who_is_treated(0.9)[1] < 1.2
    lines = lessons.proxy_lines(0.5)
    reached = {name: lines["late"] - lines[name] * lines["complier_proxy"] for name in ("one proxy", "two proxies")}
    assert reached["two proxies"] == pytest.approx(2, abs=0.03)
    assert 2.4 < reached["one proxy"] < lines["late"]
    for errors, spoilt in (((1, 0), "piv_primal"), ((0, 1), "piv_adjoint")):
        found = lessons.spoilt_bridges(*errors)
        assert (found["piv_dr"], found[spoilt]) == pytest.approx((2, found["late"]), abs=0.02)
