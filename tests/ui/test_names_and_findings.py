"""Warnings, labels and a supposition, from the pages to the saved analysis."""

from proxiv_core.inference.supposition import Supposition
from proxiv_core.saved import SavedRuns
from tests.candidates import SHARING, SOUND
from tests.reporting.test_what_travels import troubled_table
from tests.samples import codes
from tests.ui.app import _unescaped
from tests.ui.test_roles_page import ranked, roles_page


def test_what_roles_found_reaches_results_and_her_words_make_no_new_run():
    table = troubled_table()
    by_hand = {"treatment_proxies": SHARING[:1], "outcome_proxies": SHARING[1:], "covariates": ["sex", "driver"]}
    app = roles_page(table, **by_hand)
    assert "share noise" not in app.warnings
    ranked(app, SOUND + SHARING).session.proxy_search["is_open"] = False
    assert "seem to share noise" in app.run().warnings

    session = app.click("Run the analysis").go("results").session
    result = session.finished[1]
    assert {"proxies_share_noise", "known_mean_missed", "percent", "rows_dropped"} <= codes(result)
    page = _unescaped([*app.at.markdown, *app.at.warning, *app.at.error, *app.at.caption])
    assert [warning.code for warning in result.warnings if warning.cause not in page] == []

    def rename(kind, label, value):
        app.at.session_state["rename"] = True  # as a click on its button would
        app.at.run()
        app.at.session_state["rename"] = True
        app.set(kind, label, value)

    rename("text_input", "Its name in print", "Wellbeing")
    rename("text_input", "Its unit", "marks")
    session.rename("sex", "Men", level="1")
    session.suppose(Supposition.of(ratio=(0, 2)))
    analysis, renamed = app.run().session.finished
    assert "Wellbeing" in app.text and "marks" in renamed.answer.sentence
    assert renamed.effects is result.effects and (session.runs_tried, len(session.runs.kept)) == (1, 1)

    saved = SavedRuns.from_json(session.saved_runs().to_json()).run()
    assert saved == analysis and saved.supposition == renamed.supposition == Supposition.of(ratio=(0, 2))
    assert (saved.roles.labels, saved.roles.level_labels) == ({"outcome": "Wellbeing"}, {"sex": {"1": "Men"}})
    stored = session.saved_runs()
    session.suppose(None)
    session.rename("outcome", " ")
    assert session.finished[1].supposition is None and session.saved_runs().run().roles.labels == {}
    session.reopen(stored, session.dataset.source)
    assert session.finished[1].supposition == saved.supposition and session.finished[1].words.outcome == "Wellbeing"
