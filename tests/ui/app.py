"""Drives the app without a browser."""

import json
import re
import time
from pathlib import Path

from streamlit.testing.v1 import AppTest

ROOT = Path(__file__).parents[2]


class App:
    def __init__(self, page="home"):
        self.at = AppTest.from_file(str(ROOT / "app.py"), default_timeout=300).run()
        self.go(page)

    @property
    def session(self):
        return self.at.session_state["session"]

    @property
    def text(self):
        return _unescaped((*self.at.markdown, *self.at.warning, *self.at.error, *self.at.info))

    def pictures(self, name):
        """The data of each picture of that name that the browser would draw."""
        mounted = [element.proto for element in self.at.get("bidi_component")]
        return [json.loads(each.json) for each in mounted if each.component_name == name]

    def go(self, page):
        self.at.switch_page(f"pages/{page}.py")
        return self.run()

    def run(self):
        self.at.run()
        while any(job.running for job in self.session.jobs.values()):
            time.sleep(0.05)
        self.at.run()
        assert not self.at.exception
        return self

    def find(self, kind, label):
        return next(widget for widget in getattr(self.at, kind) if widget.label.startswith(label))

    def set(self, kind, label, value):
        self.find(kind, label).set_value(value)
        return self.run()

    def click(self, label):
        self.find("button", label).click().run()
        assert not self.at.exception
        return self

    def upload(self, name, content, label="CSV"):
        return self.set("file_uploader", label, (name, content, "application/octet-stream"))

    def with_example(self):
        return self.click("Try a simulated example").go("results")

    @property
    def captions(self):
        return _unescaped(self.at.caption)

    @property
    def warnings(self):
        return _unescaped(self.at.warning)


def _unescaped(elements):
    text = re.sub(r"\[([^\]]*)\]\(#term-[^)]*\)", r"\1", " ".join(element.value for element in elements))
    return text.replace("\\", "").replace("\u2060", "")
