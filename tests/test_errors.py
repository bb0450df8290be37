from dataclasses import replace

from proxiv_core.errors import Caution, Remedy, gravest_first

REMEDY = Remedy("Pass a cluster.", "Choose a cluster.", "Add --cluster.")


def test_a_copy_of_a_warning_keeps_its_cause_and_its_remedy_for_every_surface():
    warning = Caution("repeated_ids", "Rows repeat.", "serious", REMEDY, "rows repeat")
    assert replace(warning) == warning
    copy = replace(warning, severity="note")
    assert (copy.message, copy.cause, copy.gist) == ("Rows repeat. Pass a cluster.", "Rows repeat.", "rows repeat")
    assert copy.worded_for("command") == "Rows repeat. Add --cluster."
    for message in ("In 'north': Rows repeat.", f"In 'north': {warning.message}"):
        reworded = replace(warning, message=message)
        assert reworded.message == "In 'north': Rows repeat. Pass a cluster."
        assert reworded.worded_for("app") == "In 'north': Rows repeat. Choose a cluster."


def test_warnings_of_one_severity_keep_their_order():
    given = [Caution("a", "", "note"), Caution("b", ""), Caution("c", "", "serious"), Caution("d", "")]
    assert [warning.code for warning in gravest_first(given)] == ["c", "b", "d", "a"]
