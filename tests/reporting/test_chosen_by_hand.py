"""Every export says when the settings were chosen by hand."""

from dataclasses import replace

import proxiv_core as px
from proxiv_core.reporting.figures.effect_bars import bars_of
from proxiv_core.reporting.figures.result_figures import answer_chart
from proxiv_core.reporting.text import methods_paragraph
from proxiv_core.reporting.text.provenance import provenance
from tests.kinds_of_answer import NO_PROXIES, result_of
from tests.reporting import surfaces
from tests.samples import QUICK, codes, run, sample

TUNED = replace(QUICK, compliance_bridge=px.BridgeSettings(bandwidth=2.0))


def test_a_tuned_bridge_is_named_on_every_surface():
    tuned = run(sample(2000), ["piv", "wald"], TUNED)
    several = surfaces.of_several({"a": tuned, "b": result_of("estimate")})
    alone = {"the picture": bars_of(tuned).doubts, "the answer's chart": repr(answer_chart(tuned))}
    for texts in (surfaces.of_one(tuned), several, alone):
        assert [surface for surface, text in texts.items() if "settings were chosen by hand" not in text] == []
    assert "compliance bridge bandwidth = 2.0" in methods_paragraph.write(tuned).paragraph


def test_it_is_only_a_note_beside_a_range_and_nothing_without_bridges():
    weak = run(sample(300, treatment_proxy_strength=0.0), ["piv"], TUNED)
    assert [each.severity for each in weak.warnings if each.code == "tuned_by_hand"] == ["note"]
    assert "tuned_by_hand" not in codes(run(sample(300), ["wald"], TUNED, **NO_PROXIES))
    papers_bridges = replace(px.Settings.paper(), learner="fast")
    assert "tuned_by_hand" not in codes(run(sample(300), ["piv"], papers_bridges))


def test_the_methods_name_any_departure_from_a_preset_and_nothing_else():
    def said(settings):
        result = replace(result_of("estimate"), settings=settings)
        return methods_paragraph.write(result).paragraph, provenance(result)

    assert "tuned_by_hand" not in codes(result_of("estimate"))
    for preset in (px.Settings(seed=4), px.Settings.paper()):
        assert "by hand" not in " ".join(said(preset))
    methods, notes = said(px.Settings(folds=3))
    assert "chosen by hand (folds = 3), and the intervals do not allow for that" in methods
    assert "Chosen by hand (Recommended, but folds = 3)" in notes
