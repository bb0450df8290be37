"""A local server in place of the archives that hold the real studies. No test asks the live ones."""

import hashlib
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer

from proxiv_core.examples.canvassing.download import CANVASSING_FILE

ROW = b",".join([b"1"] * len(CANVASSING_FILE.columns)) + b"\n"
STAND_IN = ",".join(CANVASSING_FILE.columns).encode() + b"\n" + ROW * CANVASSING_FILE.rows
CHECKSUM = hashlib.sha256(STAND_IN).hexdigest()
ANSWERS = {
    "/file": (200, STAND_IN),
    "/moved": (302, b""),
    "/page": (200, b"<!DOCTYPE html><html>Please sign in</html>"),
    "/guestbook": (400, b'{"status": "ERROR"}'),
    "/gone": (404, b"<html>Not found</html>"),
    "/cut": (200, STAND_IN),
    "/fewer-rows": (200, STAND_IN.removesuffix(ROW)),
    "/other-columns": (200, STAND_IN.replace(b"turf", b"area")),
}


class Archive(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.asked.append(self.path)
        status, body = self.server.answers[self.path]
        if not self.headers["User-Agent"].startswith("ProxIV/"):
            status, body = 403, b"Forbidden"
        self.send_response(status)
        self.send_header("Content-Length", str(len(body)))
        if status == 302:
            self.send_header("Location", "/file")
        self.end_headers()
        self.wfile.write(body[:-2] if self.path == "/cut" else body)

    def log_message(self, *arguments):
        pass


@contextmanager
def serving(file=STAND_IN):
    """The server, with its `address` and the paths that it has been `asked` for."""
    with HTTPServer(("127.0.0.1", 0), Archive) as server:
        server.address = f"http://127.0.0.1:{server.server_port}"
        server.answers = ANSWERS | {"/file": (200, file)}
        server.asked = []
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


def point_at(monkeypatch, first, fallback, checksum=CHECKSUM):
    """Replace both addresses of the canvassing file, and the checksum that its fallback must have."""
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setitem(vars(CANVASSING_FILE), "url", first)
    monkeypatch.setitem(vars(CANVASSING_FILE.fallback), "url", fallback)
    monkeypatch.setitem(vars(CANVASSING_FILE.fallback), "sha256", checksum)
