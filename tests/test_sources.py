"""Downloads, against a server on this computer."""

import hashlib
import http.server
import threading

import numpy as np
import pytest

import epifda as ef
from epifda._reading.sources import SOURCES, Source, fetch
from epifda.data.errors import DataUnavailable

BODY = b"date,cases\n2024-01-06,3\n"
HASH = hashlib.sha256(BODY).hexdigest()


@pytest.fixture
def requests(monkeypatch, tmp_path):
    seen = []
    finished = threading.Event()

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            seen.append(self.path)
            if "silent" in self.path:
                finished.wait(30)
                return
            is_busy = "busy" in self.path and len(seen) < 3
            status = 503 if is_busy else 200
            self.send_response(404 if "absent" in self.path else status)
            self.end_headers()
            self.wfile.write(BODY)
            if "changed" in self.path:
                self.wfile.write(b"!")

    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        for name in ("good", "changed", "absent", "busy", "silent"):
            url = f"http://127.0.0.1:{server.server_port}/{name}"
            monkeypatch.setitem(SOURCES, name, Source(url, HASH, "nobody"))
        monkeypatch.delenv("EPIFDA_DATA", raising=False)
        monkeypatch.setenv("EPIFDA_CACHE", str(tmp_path))
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setattr("epifda._reading.sources._PAUSES", (0, 0))
        yield seen
        finished.set()
        server.shutdown()


def test_a_file_is_downloaded_once(requests):
    assert fetch("good").read_bytes() == fetch("good").read_bytes() == BODY
    assert requests == ["/good"]


@pytest.mark.parametrize(
    ("name", "words"), [("changed", "hash was wrong"), ("absent", "EPIFDA_DATA")]
)
def test_a_bad_download_leaves_nothing(requests, tmp_path, name, words):
    with pytest.raises(DataUnavailable, match=words):
        fetch(name)
    assert not list(tmp_path.iterdir())
    assert len(requests) == 1


def test_a_busy_server_is_tried_again(requests):
    assert fetch("busy").read_bytes() == BODY
    assert len(requests) == 3


def test_a_silent_server_is_given_up_on(requests, monkeypatch):
    monkeypatch.setattr("epifda._reading.sources._SILENT_SECONDS", 0.2)
    with pytest.raises(DataUnavailable, match="Timeout"):
        fetch("silent")


def test_a_cache_that_cannot_be_written_is_named(requests, tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("EPIFDA_CACHE", str(tmp_path / "file" / "cache"))
    with pytest.raises(DataUnavailable, match="cannot be written.*EPIFDA_CACHE"):
        fetch("good")
    assert not requests


def test_a_local_folder_is_checked_too(requests, tmp_path, monkeypatch):
    monkeypatch.setenv("EPIFDA_DATA", str(tmp_path))
    (tmp_path / "good").write_bytes(BODY[:-2])
    with pytest.raises(DataUnavailable, match="not the expected file"):
        fetch("good")
    assert not requests


def test_every_state_has_measles_and_a_population(real):
    states = ef.datasets.measles()
    assert len(states.locations) == 51
    assert (states.population > 0).all()
    assert np.isfinite(states.select("TX").values).sum() == 3407
    with pytest.raises(ef.InputError, match="postal code"):
        ef.datasets.measles("Texas")


@pytest.mark.parametrize(
    ("disease", "places"),
    [("diphtheria", 5), ("hepatitis-a", 1), ("polio", 1), ("Smallpox", 1)],
)
def test_other_diseases_of_project_tycho(real, disease, places):
    assert len(ef.datasets.tycho(disease, "TX").locations) == places
