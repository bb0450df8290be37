"""Run by an environment that has ProxIV installed, and only its declared dependencies."""

import json
import socket
import subprocess
import sys
import time
from importlib.metadata import files
from pathlib import Path
from urllib.request import ProxyHandler, build_opener

from streamlit.testing.v1 import AppTest

import proxiv_core as px
from proxiv_ui.locations import APP_FOLDER

command = str(Path(sys.executable).with_name("proxiv"))
assert Path(px.__file__).is_relative_to(sys.prefix), px.__file__
installed = {file.parts[0] for file in files("proxiv") or ()}
assert installed == {"proxiv_core", "proxiv_ui", f"proxiv-{px.__version__}.dist-info", ".."}, installed
assert [file.name for file in (APP_FOLDER / "data").iterdir()] == ["simulated_training.csv"]

px.World().sample(500).to_csv("sample.csv", index=False)
roles = "--outcome outcome --treatment treated --instrument assigned --treatment-proxy proxy_z --outcome-proxy proxy_w"
output = subprocess.check_output([command, "analyze", "sample.csv", *roles.split(), "--format=json", "--report=r.html"])
assert json.loads(output)["n_used"] == 500
bare = subprocess.run([command, "analyze"], capture_output=True, text=True, check=False)
assert bare.returncode == 2 and "Traceback" not in bare.stderr, bare.stderr
subprocess.check_output([command, "analyze", "sample.csv", *roles.split(), "--export=exports"])
assert {".svg", ".png", ".docx", ".tex"} <= {file.suffix for file in Path("exports").iterdir()}

for page in sorted((APP_FOLDER / "pages").glob("*.py")):
    shown = (
        AppTest.from_file(str(APP_FOLDER / "app.py"), default_timeout=60).run().switch_page(f"pages/{page.name}").run()
    )
    assert shown.title and not shown.exception and not shown.error, page.name

with socket.create_server(("127.0.0.1", 0)) as probe:
    port = probe.getsockname()[1]
with subprocess.Popen([command, "app", "--no-browser", f"--port={port}"], stdout=subprocess.PIPE, text=True) as server:
    try:
        for _ in range(120):
            try:
                assert build_opener(ProxyHandler({})).open(f"http://127.0.0.1:{port}/_stcore/health").read() == b"ok"
                break
            except OSError:
                time.sleep(0.5)
        else:
            sys.exit("proxiv app did not start")
    finally:
        server.terminate()
    # Streamlit prints a network address too, unless it found the packaged loopback setting.
    announced = server.communicate()[0]
assert f"URL: http://127.0.0.1:{port}" in announced and "Network URL" not in announced, announced
