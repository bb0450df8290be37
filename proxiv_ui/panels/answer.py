"""A result's first screen: its picture with the three numbers, the line that reads it, and what to worry about."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from proxiv_core.errors import Caution, Severity
from proxiv_core.formatting import joined
from proxiv_core.inference.supposition import Supposition
from proxiv_core.reporting.figures import effect_bars
from proxiv_core.reporting.figures.effect_bars import EffectBars
from proxiv_core.reporting.text import check_status, stress_tests
from proxiv_core.reporting.text.worded_warnings import WordedWarning, warnings_of
from proxiv_core.result import Result
from proxiv_ui import glossary, pictures, show

_ICONS = {"serious": ":red[:material/report:]", "caution": ":orange[:material/warning:]"}


def picture(
    result: Result,
    key: str,
    plot: EffectBars | None = None,
    on_suppose: Callable[[Supposition | None], None] | None = None,
    height: int = 350,
) -> None:
    """Show the two bars and the three numbers. `plot` is by default `bars_of(result)`.

    With `on_suppose` she can drag the noncompliers' bar, starting from `result.supposition`, and the function hears
    of each supposition. The browser remembers her latest for as long as `key` stays the same.
    """
    plot = plot or effect_bars.bars_of(result)
    words = result.words
    precision = effect_bars.rounding(result)
    data: dict[str, Any] = {
        "plot": plot,
        "subject": key,
        "height": height,
        "bar_labels": plot.bar_labels,
        "truth_labels": [words.number(value / words.scale, precision) for value in plot.truth],
        "unit": words.unit,
    }
    if on_suppose is None:
        pictures.mount("effect_bars", data, key)
        return

    def receive(sent: dict[str, Any] | None) -> None:
        if not sent:
            on_suppose(None)
            return
        as_read = Supposition(sent["scale"], sent["low"], sent["high"])
        on_suppose(_rescaled(as_read, 1 / words.scale))

    # The script works out what follows from a supposition itself.
    data["plot"] = replace(plot, supposed=None)
    data["supposition"] = _rescaled(result.supposition, words.scale) if result.supposition else None
    data["supposing"] = _for_supposing(result)
    pictures.mount("effect_bars", data, key, suppose=receive)


def _for_supposing(result: Result) -> dict[str, Any]:
    """What the script needs to give the ATE under any supposition, in figures and in words."""
    scale = result.words.scale
    is_yes_or_no = result.study.is_yes_or_no
    std_error_as_read = effect_bars.rounding(result) * scale
    return {
        "measured": result.measured,
        "unit_size": scale,
        "unit": "points" if is_yes_or_no else result.words.unit,
        "largest_effect": scale if is_yes_or_no else math.inf,
        "decimals": max(1 - math.floor(math.log10(std_error_as_read)), 0),  # as `formatting.plain` rounds
        "label": effect_bars.SUPPOSED,
        "bounds": (result.bounds.ci_low * scale, result.bounds.ci_high * scale),
        "if_beyond": effect_bars.beyond_the_bounds(result),
        "nothing_supposed": "anything" if result.verdict.kind == "bounds" else "what the proxies say",
    }


def _rescaled(supposition: Supposition, factor: float) -> Supposition:
    """Convert a supposition between the outcome's stored units and those that people read. A ratio has no units."""
    if supposition.scale == "ratio":
        return replace(supposition, low=float(supposition.low), high=float(supposition.high))
    # Rounded, so that 7 points does not come back as 7.000000000000001.
    low, high = (float(f"{end * factor:.12g}") for end in (supposition.low, supposition.high))
    return replace(supposition, low=low, high=high)


def reading(result: Result) -> None:
    """Show the line under the picture, and who is left out of "everyone"."""
    line = f"**Do the ATE and the LATE differ?** {show.text(effect_bars.difference(result))}"
    st.markdown(glossary.define(line, "ATE", "LATE", ("proxies", "Proxy"), "Instrument", "Complier"))
    if result.answer.population:
        st.caption(show.text(result.answer.population))


def warnings(result: Result, once_adjusted: Callable[[], None] | None = None, with_links: bool = True) -> None:
    """Show each warning's gist as a chip that opens it in full. `once_adjusted` is that of `show.cautions`.

    Diagnostics and Roles show the session's own analysis, so any other result goes without links to them.
    """
    all_warnings = warnings_of(result, "app")
    doubts = [warning for warning in all_warnings if warning.severity != "note"]
    notes = [warning for warning in all_warnings if warning.severity == "note"]
    with st.container(key="findings", horizontal=True, vertical_alignment="center", gap="xsmall"):
        st.markdown("**What to worry about:**", width="content")
        for number, warning in enumerate(doubts):
            with _chip(f"{_ICONS[warning.severity]} {show.text(warning.gist)}", warning.severity, str(number)):
                _warning_in_full(warning, once_adjusted, with_links)
        untestable = "the assumptions above cannot be tested"
        with _chip(untestable if doubts else f"the checks found nothing, but {untestable}", "note", "untestable"):
            _untestable_assumptions(result, with_links)
        if notes:
            more = f", and {len(notes) - 1} more" if len(notes) > 1 else ""
            with _chip(f"note: {show.text(notes[0].gist)}{more}", "note", "notes"):
                for note in notes:
                    st.write(show.text(note.text))


def _warning_in_full(warning: WordedWarning, once_adjusted: Callable[[], None] | None, with_link: bool) -> None:
    show.cautions([Caution(warning.code, warning.text, warning.severity)], once_adjusted)
    if with_link:
        st.page_link(
            "pages/diagnostics.py",
            label="See it on Diagnostics",
            icon=":material/arrow_forward:",
            query_params={"check": warning.code},
        )


def _untestable_assumptions(result: Result, with_links: bool) -> None:
    st.write(show.text(joined(check_status.limit(result), stress_tests.nearest_threat(result))))
    if not with_links:
        return
    show.link("diagnostics", "See the checks, and try the stress tests")
    if result.answer.unanswered:
        st.write(show.text(result.answer.unanswered))
        show.link("roles", "Answer the questions")


def _chip(label: str, severity: Severity, name: str) -> DeltaGenerator:
    """A small button that opens a popover. `show.page_style` colours it by the severity in its key."""
    return st.container(key=f"finding_{severity}_{name}", width="content").popover(label, wrap=True)
