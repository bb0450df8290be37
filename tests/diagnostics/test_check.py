from dataclasses import asdict, replace

import numpy as np

import proxiv_core as px
from proxiv_core.errors import Remedy

REMEDY = Remedy("Raise repeats.", "Open Tuning.", "Raise --repeats.")


def test_the_released_constructor_gives_the_remedy_as_advice_only_after_a_failure():
    arguments = ("Moved.", REMEDY, "instrument", "caution", "it moved", "Overlap", "Carry on.")
    passed = px.Check("seed", "Seed", np.True_, *arguments)
    failed = px.Check("seed", "Seed", np.False_, *arguments)
    assert passed.passed is True and passed.advice == "Carry on." and passed.as_warning() is None
    assert asdict(failed)["advice"] == "Raise repeats." and failed.as_warning().message == "Moved. Raise repeats."


def test_a_copy_keeps_the_remedy_for_every_surface_and_follows_what_was_changed():
    passed = px.Check("seed", "Seed", True, "Moved.", REMEDY, topic="instrument", severity="caution")
    failed = replace(passed, passed=False)
    renamed = replace(failed, title="Splits")
    assert replace(failed) == failed and hash(replace(failed)) == hash(failed)
    assert [renamed.advice_for(surface) for surface in ("library", "app", "command")] == list(vars(REMEDY).values())
    assert renamed.as_warning().worded_for("app") == "Moved. Open Tuning."
    assert replace(failed, remedy="Wait.").advice == "Wait."
