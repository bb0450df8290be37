"""Start the app on this computer, for the scripts and tests that drive it in a browser."""

import os
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

CHECKOUT = Path(__file__).parents[1]


@contextmanager
def serving(folder: Path = CHECKOUT, cache: Path | None = None, flags: Sequence[str] = ()) -> Iterator[tuple[str, int]]:
    """Run the app in this folder on a free port, and give its address and its process's id.

    The app looks for downloaded studies in `cache`. By default that is empty, so it shows the simulated look-alike.
    `flags` are further options for Streamlit.
    """
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    command = [sys.executable, "-m", "streamlit", "run", "app.py", f"--server.port={port}", "--server.headless=true"]
    with tempfile.TemporaryDirectory() as empty:
        environment = os.environ | {"PYTHONPATH": str(folder), "PROXIV_CACHE": str(cache or empty)}
        with subprocess.Popen([*command, *flags], cwd=folder, env=environment, stdout=subprocess.DEVNULL) as server:
            try:
                while not _is_listening(port):
                    if server.poll() is not None:
                        raise RuntimeError("The app stopped before it had started.")
                    time.sleep(0.1)
                yield f"http://127.0.0.1:{port}", server.pid
            finally:
                server.kill()


def _is_listening(port: int) -> bool:
    with socket.socket() as attempt:
        return attempt.connect_ex(("127.0.0.1", port)) == 0
