import numpy as np
import pytest

from proxiv_core.teaching.pictures.limits import many_studies
from proxiv_core.teaching.studies import NOISES, STORED, run_study, some_studies, stored_studies
from proxiv_core.teaching.town import AVERAGE_EFFECT


def miss_rate(noise, name):
    return np.mean([AVERAGE_EFFECT not in getattr(run, name) for run in stored_studies()[noise]])


@pytest.mark.parametrize("noise", NOISES)
def test_stored_studies_are_what_the_library_gives(noise):
    """If this fails, run `python -m proxiv_core.teaching.studies`. It replays a study of each kind of answer."""
    runs = stored_studies()[noise]
    assert len(runs) == STORED
    for number, stored in {run.kind: (number, run) for number, run in enumerate(runs, 1)}.values():
        fresh = run_study(noise, number)
        assert (fresh.kind, fresh.estimate) == (stored.kind, pytest.approx(stored.estimate, abs=0.01))
        assert fresh.proxy_f == pytest.approx(stored.proxy_f, rel=0.002, abs=0.01)
        for name in ("usual", "claimed"):
            ends = [np.ravel(getattr(run, name).intervals) for run in (fresh, stored)]
            assert ends[0] == pytest.approx(ends[1], rel=0.002, abs=0.01)


def test_the_studies_bear_out_the_lessons_words():
    assert miss_rate(NOISES[0], "usual") < 0.15 and miss_rate(NOISES[-1], "usual") > 0.5
    assert max(miss_rate(noise, "claimed") for noise in NOISES) < 0.15
    claims = [np.mean([run.kind == "estimate" for run in stored_studies()[noise]]) for noise in NOISES]
    assert claims[0] > 0.9 and claims[-1] < 0.1


def test_the_remedy_shows_both_ends_of_the_bounds():
    for number in range(1, 11):
        scene = many_studies(number, True, NOISES[-1], with_remedy=True)
        assert "the bounds in" in scene.reading and not any("arrow" in name for name in scene.marks)


def test_each_miss_is_crossed_and_counted():
    scene = many_studies(3, True, NOISES[-1], with_remedy=False)
    crosses = [name for name in scene.marks if name.startswith("study 0 ") and name.endswith("miss")]
    assert len(crosses) == sum(AVERAGE_EFFECT not in run.usual for run in some_studies(NOISES[-1], 3)) > 0
    assert f"the usual interval misses in {len(crosses)}." in scene.reading
    assert not any("miss" in name for name in many_studies(3, False, NOISES[-1], with_remedy=True).marks)
