"""A document's elements as HTML. It is plain enough for a notebook, and `report.css` styles it for the report."""

import base64
from collections.abc import Iterable
from dataclasses import replace
from html import escape

import plotly.graph_objects as go

from proxiv_core.formatting import joined
from proxiv_core.reporting.document.elements import Drawing, Element, Figure, Heading, PageBreak, Paragraph, WarningList
from proxiv_core.reporting.figures import on_screen
from proxiv_core.reporting.figures.effect_bars import EffectBars, GroupEffect
from proxiv_core.reporting.tables.journal_table import JournalTable
from proxiv_core.reporting.text.worded_warnings import WordedWarning


def render(elements: Iterable[Element]) -> str:
    return "\n".join(map(_element, elements))


def _element(element: Element) -> str:
    match element:
        case Heading():
            return _tag(f"h{element.level}", element.text)
        case Paragraph():
            opening = _tag("strong", element.opening) if element.opening else ""
            return f'<p class="{element.style}">{joined(opening, escape(element.text))}</p>'
        case WarningList(in_brief=True):
            return _gists(element.warnings)
        case WarningList():
            return "\n".join(_warning(warning, number) for number, warning in enumerate(element.warnings))
        case JournalTable():
            return _table(element)
        case Figure():
            caption = _tag("figcaption", element.caption) if element.caption else ""
            return f'<figure id="{element.name}">{caption}{_drawn(element.draw())}</figure>'
        case PageBreak():
            return '<div class="page-break"></div>'


def _tag(name: str, text: str, css_class: str = "") -> str:
    """An HTML element round plain text, which is escaped."""
    attributes = f' class="{css_class}"' if css_class else ""
    return f"<{name}{attributes}>{escape(text)}</{name}>"


def _gists(warnings: tuple[WordedWarning, ...]) -> str:
    """A line of gists, each of which links to its warning in full. The notes come last, and share one link."""
    links = [
        f'<a class="{warning.severity}" href="#warning-{number}">{escape(warning.gist)}</a>'
        for number, warning in enumerate(warnings)
        if warning.severity != "note"
    ]
    first_note = len(links)
    n_notes = len(warnings) - first_note
    if n_notes:
        label = "1 note" if n_notes == 1 else f"{n_notes} notes"
        links.append(f'<a class="note" href="#warning-{first_note}">{label}</a>')
    title = _tag("strong", "What to worry about:")
    untestable = _tag("span", "the assumptions above cannot be tested", "note")
    return f'<p class="gists">{joined(title, *links, untestable)}</p>'


def _warning(warning: WordedWarning, number: int) -> str:
    title = _tag("strong", f"{warning.heading}: {warning.gist}.")
    text = joined(escape(warning.text), _tag("code", warning.code))
    return f'<p class="finding {warning.severity}" id="warning-{number}">{title}<br>{text}</p>'


def _table(table: JournalTable) -> str:
    headings, *rows = replace(table, is_stacked=False).rows
    parts = []
    if any(headings):
        heading_cells = "".join(_tag("th", heading) for heading in headings)
        parts.append(f"<thead><tr>{heading_cells}</tr></thead>")
    for label, *cells in rows:
        data_cells = "".join(_tag("td", cell) for cell in cells)
        parts.append(f"<tr>{_tag('th', label)}{data_cells}</tr>")
    css_class = "prose" if table.is_prose else "figures"
    caption = f"<p class='caption'>{_tag('strong', table.caption)}</p>"
    body = f'<div class="{css_class}"><table>{"".join(parts)}</table></div>'
    notes = "".join(_tag("p", note, "small") for note in table.notes)
    return f'<div class="table">{caption}{body}{notes}</div>'


def _drawn(drawing: Drawing) -> str:
    if isinstance(drawing, EffectBars):
        return _bars_with_numbers(drawing)
    figure = drawing if isinstance(drawing, go.Figure) else on_screen.draw(drawing, with_key=True)
    figure.update_layout(template="plotly_white")
    return figure.to_html(full_html=False, include_plotlyjs=False, config={"displayModeBar": False})


def _bars_with_numbers(bars: EffectBars) -> str:
    """The two bars as an image, and beside them the large numbers as text: a supposition's, if one is drawn."""
    from proxiv_core.reporting.figures import in_print  # Matplotlib is slow to load, and a notebook needs none

    groups = {"compliers": bars.compliers, "noncompliers": bars.noncompliers, "everyone": bars.everyone}
    if bars.supposed:
        noncompliers, everyone = bars.supposed
        groups["noncompliers"] = replace(noncompliers, rests_on="the analyst's supposition, not a finding")
        groups["everyone"] = replace(everyone, rests_on="if that supposition is right")
    numbers = "".join(_large_number(group, name) for name, group in groups.items() if group)
    svg = base64.b64encode(in_print.render(bars, "svg", bare=True)).decode()
    image = f'<img alt="{escape(bars.key)}" src="data:image/svg+xml;base64,{svg}">'
    key = f"These data are simulated. {bars.key}" if bars.simulated else bars.key
    return f'<div class="picture">{image}<div>{numbers}</div></div>{_tag("p", key, "small")}'


def _large_number(group: GroupEffect, name: str) -> str:
    size = "large range" if group.estimate is None else "large"
    figures = joined(_tag("span", group.number, size), escape(group.interval))
    return f'<div class="number {name}">{_tag("div", group.title)}{figures}{_tag("div", group.rests_on, "small")}</div>'
