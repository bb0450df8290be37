"""What `benchmarks.redraw` needs to know of a slider."""

from collections.abc import Callable
from typing import NamedTuple

from playwright.sync_api import Page

PLOTLY = "JSON.stringify(document.querySelector('.js-plotly-plot')?.data)"


class Slider(NamedTuple):
    """`signs` are JavaScript expressions for what it must renew. The clock stops when all of them have changed.

    `prepare` is called before each press, with the number of presses so far, and returns the key to press.
    `when` says what sets these presses apart from others on the same slider.
    """

    label: str
    signs: tuple[str, ...]
    prepare: Callable[[Page, int], str] = lambda page, presses: "ArrowLeft"
    when: str = ""


def in_picture(key: str, selector: str, reading: str = "textContent") -> str:
    """An expression for one property of the matching elements, in the picture that was mounted with this key."""
    hosts = f"[...document.querySelectorAll('.st-key-{key} *')].filter((each) => each.shadowRoot)"
    marks = f"{hosts}.flatMap((host) => [...host.shadowRoot.querySelectorAll('{selector}')])"
    return f"{marks}.map((mark) => mark.{reading}).join()"
