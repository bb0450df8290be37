import json
import re

import pytest

from proxiv_core.examples.canvassing.download import CANVASSING_FILE
from proxiv_core.examples.canvassing.lookalike import canvassing_lookalike
from tests.archive import point_at, serving
from tests.ui.app import App

PUBLISHED = "Beside the published estimates"
PINNED = CANVASSING_FILE.fallback.sha256


def pictures(app):
    """The data of each picture that the browser would draw."""
    return [json.loads(element.proto.json) for element in app.at.get("bidi_component")]


def charts(app):
    return next(data["charts"] for data in pictures(app) if "charts" in data)


def at_address(app, **parameters):
    app.at.query_params.clear()
    app.at.query_params.update(parameters)
    return app.run()


def open_tab(app, name):
    """AppTest does not remember an open tab, so it is chosen again for each run."""
    for _ in range(3):
        for job in list(app.session.jobs.values()):
            job.wait(300)
        app.at.session_state["canvassing_view"] = name
        assert not app.at.run().exception
    return app


def published_marks(app):
    rows = [row for data in pictures(app) for panel in data.get("panels", ()) for row in panel["rows"]]
    assert rows
    return [row["companion"]["estimate"] for row in rows if row["companion"]]


@pytest.mark.filterwarnings("ignore:The download from the Yale")
def test_the_page_leads_from_the_download_to_the_published_estimates(real_data, monkeypatch, tmp_path):
    monkeypatch.setenv("PROXIV_CACHE", str(tmp_path))
    with serving((real_data / "GreenGerberNickerson_JP_2003.csv").read_bytes()) as server:
        point_at(monkeypatch, server.address + "/guestbook", server.address + "/gone")
        app = App("canvassing")
        assert app.at.button[0].label == "Get the real data" and not server.asked
        assert all(words in app.captions for words in ("simulated", "Yale", "GitHub", "CC BY-NC-ND", "untested"))
        assert re.search("guestbook.*error 404.*upload it", app.click("Get the real data").run().text)
        assert charts(app)["simulated"]

        point_at(monkeypatch, server.address + "/guestbook", server.address + "/file", PINNED)
        app.click("Get the real data").run()
    assert "older release" in app.captions and "simulated" not in app.text + app.captions
    assert [row["label"] for row in charts(app)["rows"]][:3] == ["All", "Bridgeport", "Columbus"]
    assert re.search(r"Only the 30\.\d% who answered", app.text) and "city of Bridgeport" in app.captions
    assert "voted in neither 1999 nor 2000" in app.click("Next").click("Next").text
    assert "more than chance, so take care" in app.click("Next").text and "true" not in app.text

    result = app.session.jobs["Canvassing"].result.result
    everyone, bridgeport, *others = charts(at_address(app, ate="1"))["rows"]
    assert everyone["marks"]["ate"]["value"] == pytest.approx(100 * result.answer.as_estimate.estimate)
    assert "1999" in bridgeport["note"] and all(row["marks"]["ate"] for row in others)

    assert published_marks(open_tab(app, PUBLISHED)) == pytest.approx([7.1, 8.9, 6.4, 6.3, 4.7, 6.3])
    light, heavy = map(float, re.search(r"gives (\S+) under a light.*?, and (\S+) under", app.captions).groups())
    assert light < 1.5 and abs(heavy - 4.7) < 0.5
    assert app.click("Carry into").session.finished == (app.session.analysis(), result)

    at_address(app.go("canvassing"), city="Detroit", sex="Women")
    assert "3,001 of the 18,930" in charts(app)["whom"] and "(City: Detroit; Sex: Women)" in app.captions
    assert published_marks(open_tab(app, PUBLISHED)) == [] and "for the whole study" in app.text
    carried = app.click("Carry these people").session.dataset
    assert (carried.source.name, len(carried.table)) == ("canvassing_city_detroit_sex_women.csv", 3001)


def test_an_upload_is_not_vouched_for_and_an_address_may_ask_for_what_it_lacks():
    table = canvassing_lookalike(18_933)
    table.loc[table["city"] == "Simulated A", "contact"] = 0
    app = App("canvassing")
    assert "not the canvassing data" in app.upload("x.csv", b"a,b\n1,2\n", "Or upload").text
    app.at.query_params.update(city=["Simulated A", "Atlantis"], by="height")
    app.upload("mine.csv", table.to_csv(index=False).encode(), "Or upload")
    assert "From mine.csv" in app.captions and "checksum differs" in app.captions
    assert "'height' and 'Atlantis'" in app.warnings
    assert charts(app)["rows"][0]["note"] == "Too few compliers for an estimate"
    assert "keep no one" in at_address(app, city="Simulated B", sex="Women").text
