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
from proxiv_core.reporting.text.worded_warnings import warnings_of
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
    """The two blocks and the three numbers. `plot` is by default `bars_of(result)`.

    With `on_suppose` she can drag the noncompliers' block, starting from `result.supposition`, and the function hears
    of each supposition. The browser remembers her latest for as long as `key` stays the same.
    """
    plot = plot or effect_bars.bars_of(result)
    words = result.words
    precision = effect_bars.rounding(result)
    data: dict[str, Any] = {
        "plot": replace(plot, supposed=None) if on_suppose else plot,
        "subject": key,
        "height": height,
        "bar_labels": plot.bar_labels,
        "truth_labels": [words.number(value / words.scale, precision) for value in plot.truth],
        "unit": words.unit,
    }
    if on_suppose is None:
        pictures.mount("effect_bars", data, key)
        return

    def keep(sent: dict[str, Any] | None) -> None:
        supposition = sent and _rescaled(Supposition(sent["scale"], sent["low"], sent["high"]), 1 / words.scale)
        on_suppose(supposition or None)

    data["supposition"] = result.supposition and _rescaled(result.supposition, words.scale)
    data["supposing"] = {
        "measured": result.measured,
        "unit_size": words.scale,
        "unit": "points" if result.study.is_yes_or_no else words.unit,
        "largest_effect": words.scale if result.study.is_yes_or_no else math.inf,
        "decimals": max(1 - math.floor(math.log10(precision * words.scale)), 0),
        "label": effect_bars.SUPPOSED,
        "bounds": (result.bounds.ci_low * words.scale, result.bounds.ci_high * words.scale),
        "if_beyond": effect_bars.beyond_the_bounds(result),
        "nothing_supposed": "anything" if result.verdict.kind == "bounds" else "what the proxies say",
    }
    pictures.mount("effect_bars", data, key, suppose=keep)


def _rescaled(supposition: Supposition, factor: float) -> Supposition:
    """Between the outcome's stored units and those that people read. A ratio has no units."""
    if supposition.scale == "ratio":
        return replace(supposition, low=float(supposition.low), high=float(supposition.high))
    # Rounded, so that 7 points does not come back as 7.000000000000001.
    low, high = (float(f"{end * factor:.12g}") for end in (supposition.low, supposition.high))
    return replace(supposition, low=low, high=high)


def reading(result: Result) -> None:
    line = f"**Do the ATE and the LATE differ?** {show.text(effect_bars.difference(result))}"
    st.markdown(glossary.define(line, "ATE", "LATE", ("proxies", "Proxy"), "Instrument", "Complier"))
    if result.answer.population:
        st.caption(show.text(result.answer.population))


def findings(result: Result, once_adjusted: Callable[[], None] | None = None, with_links: bool = True) -> None:
    """Every warning stays in view by its gist, and opens in full. `once_adjusted` is that of `show.cautions`.

    Diagnostics and Roles show the session's own analysis, so any other result goes without links to them.
    """
    found = warnings_of(result, "app")
    warnings = [each for each in found if each.severity != "note"]
    notes = [each for each in found if each.severity == "note"]
    with st.container(key="findings", horizontal=True, vertical_alignment="center", gap="xsmall"):
        st.markdown("**What to worry about:**", width="content")
        for place, warning in enumerate(warnings):
            with _chip(f"{_ICONS[warning.severity]} {show.text(warning.gist)}", warning.severity, str(place)):
                show.cautions([Caution(warning.code, warning.text, warning.severity)], once_adjusted)
                if with_links:
                    st.page_link(
                        "pages/diagnostics.py",
                        label="See it on Diagnostics",
                        icon=":material/arrow_forward:",
                        query_params={"check": warning.code},
                    )
        untestable = "the assumptions above cannot be tested"
        with _chip(untestable if warnings else f"the checks found nothing, but {untestable}", "note", "untestable"):
            st.write(show.text(joined(check_status.limit(result), stress_tests.nearest_threat(result))))
            if with_links:
                show.link("diagnostics", "See the checks, and try the stress tests")
            if with_links and result.answer.unanswered:
                st.write(show.text(result.answer.unanswered))
                show.link("roles", "Answer the questions")
        if notes:
            more = f", and {len(notes) - 1} more" if notes[1:] else ""
            with _chip(f"note: {show.text(notes[0].gist)}{more}", "note", "notes"):
                for note in notes:
                    st.write(show.text(note.text))


def _chip(label: str, severity: Severity, name: str) -> DeltaGenerator:
    """`show.page_style` colours it by its key."""
    return st.container(key=f"finding_{severity}_{name}", width="content").popover(label, wrap=True)
