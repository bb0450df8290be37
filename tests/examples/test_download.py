import socket
from dataclasses import replace

import pytest

from proxiv_core.errors import InputError
from proxiv_core.examples.canvassing.download import CANVASSING_FILE, fetch_canvassing
from proxiv_core.examples.studies import ILLINOIS
from proxiv_core.tables import ReadWarning
from tests.archive import CHECKSUM, STAND_IN, point_at, serving


@pytest.fixture(autouse=True)
def no_proxy(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")


@pytest.fixture(scope="module")
def server():
    with serving() as started:
        yield started


@pytest.fixture
def archive(server):
    server.asked.clear()
    return server.address


def test_the_pinned_copy_is_not_asked_while_the_archive_answers(server, archive, tmp_path, monkeypatch):
    point_at(monkeypatch, archive + "/file", archive + "/moved")
    assert fetch_canvassing(cache=tmp_path, checksum=CHECKSUM).name == "canvassing.dta"
    assert server.asked == ["/file"]


@pytest.mark.parametrize(("route", "cause"), [("/guestbook", "guestbook"), ("/page", "web page")])
def test_the_pinned_copy_is_the_fallback_and_its_terms_are_stated(server, archive, tmp_path, monkeypatch, route, cause):
    point_at(monkeypatch, archive + route, archive + "/file")
    with pytest.warns(ReadWarning, match=f"Yale.*{cause}.*GitHub.*CC BY-NC-ND"):
        path = fetch_canvassing(cache=tmp_path, checksum=CHECKSUM)
    assert list(tmp_path.iterdir()) == [tmp_path / "canvassing.csv"] == [path] and path.read_bytes() == STAND_IN
    assert fetch_canvassing(cache=tmp_path, checksum=CHECKSUM) == path
    assert server.asked == [route, "/file"]


def test_when_both_copies_fail_each_reason_is_given(archive, tmp_path, monkeypatch):
    point_at(monkeypatch, archive + "/gone", archive + "/file", checksum="0" * 64)
    with pytest.raises(InputError, match=r"Yale.*error 404.*GitHub.*SHA-256.*doi\.org"):
        fetch_canvassing(cache=tmp_path)
    assert list(tmp_path.iterdir()) == []


def test_an_address_of_ones_own_has_no_fallback(server, archive, tmp_path, monkeypatch):
    point_at(monkeypatch, archive + "/file", archive + "/file")
    with pytest.raises(InputError, match="error 404"):
        fetch_canvassing(url=archive + "/gone", cache=tmp_path)
    assert server.asked == ["/gone"]


@pytest.mark.parametrize("route", ["/file", "/moved"])
def test_a_download_is_cached(archive, tmp_path, route):
    path = fetch_canvassing(url=archive + route, cache=tmp_path, checksum=CHECKSUM)
    assert path.read_bytes() == STAND_IN
    assert fetch_canvassing(url=archive + "/gone", cache=tmp_path, checksum=CHECKSUM) == path
    assert path == CANVASSING_FILE.find(cache=tmp_path)


def test_another_checksum_is_accepted_and_reported_and_a_damaged_cache_replaced(archive, tmp_path):
    (tmp_path / "canvassing.dta").write_bytes(b"damaged")
    with pytest.warns(ReadWarning, match="checksum differs"):
        path = fetch_canvassing(url=archive + "/file", cache=tmp_path)
    assert path.read_bytes() == STAND_IN


@pytest.mark.parametrize(
    ("route", "cause"),
    [
        ("/page", "web page"),
        ("/gone", "error 404"),
        ("/cut", "cut off"),
        ("/fewer-rows", "18,932"),
        ("/other-columns", "'turf'"),
    ],
)
def test_a_bad_download_leaves_nothing_behind(archive, tmp_path, route, cause):
    with pytest.raises(InputError, match=cause):
        fetch_canvassing(url=archive + route, cache=tmp_path, checksum=CHECKSUM)
    assert list(tmp_path.iterdir()) == []


def test_a_pinned_address_must_serve_the_very_file_on_record(archive, tmp_path):
    pinned = replace(ILLINOIS.file, url=archive + "/moved", columns=CANVASSING_FILE.columns, rows=CANVASSING_FILE.rows)
    with pytest.raises(InputError, match="SHA-256"):
        pinned.fetch(tmp_path)
    assert list(tmp_path.iterdir()) == []
    assert replace(pinned, sha256=CHECKSUM).fetch(tmp_path).read_bytes() == STAND_IN


def test_a_silent_or_absent_server_is_reported(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        url = f"http://127.0.0.1:{silent.getsockname()[1]}/file"
        with pytest.raises(InputError, match="in time"):
            fetch_canvassing(url=url, cache=tmp_path, timeout=0.1)
    with pytest.raises(InputError, match="could not be reached"):
        fetch_canvassing(url=url, cache=tmp_path)
    assert list(tmp_path.iterdir()) == []


def test_only_a_sound_copy_is_found(tmp_path):
    (tmp_path / "canvassing.csv").write_bytes(STAND_IN[:500])
    assert CANVASSING_FILE.find([tmp_path, tmp_path / "absent"], cache=tmp_path / "cache") is None
    (copy := tmp_path / "GreenGerberNickerson_JP_2003.tab").write_bytes(STAND_IN)
    assert CANVASSING_FILE.find([tmp_path], cache=tmp_path / "cache") == copy


@pytest.mark.parametrize("name", ["GreenGerberNickerson_JP_2003.csv", "GreenGerberNickerson_JP_2003-1.dta"])
def test_the_older_release_is_recognised_only_unchanged(real_data, name):
    data = (real_data / name).read_bytes()
    assert CANVASSING_FILE.checksum_note(data) is None
    assert "checksum differs" in CANVASSING_FILE.checksum_note(data + b"\n")
