"""Blocks as HTML. It is plain enough for a notebook, and `report.css` styles it for the report."""

import base64
from collections.abc import Iterable
from dataclasses import replace
from html import escape

import plotly.graph_objects as go

from proxiv_core.formatting import joined
from proxiv_core.reporting.document.elements import Drawing, Element, Figure, Heading, Paragraph, WarningList
from proxiv_core.reporting.figures import on_screen
from proxiv_core.reporting.figures.effect_bars import EffectBars, GroupEffect
from proxiv_core.reporting.tables.journal_table import JournalTable
from proxiv_core.reporting.text.worded_warnings import WordedWarning


def render(blocks: Iterable[Element]) -> str:
    return "\n".join(map(_element, blocks))


def _element(block: Element) -> str:
    match block:
        case Heading():
            return _tag(f"h{block.level}", block.text)
        case Paragraph():
            opening = block.opening and _tag("strong", block.opening)
            return f'<p class="{block.style}">{joined(opening, escape(block.text))}</p>'
        case WarningList(in_brief=True):
            return _gists(block.warnings)
        case WarningList():
            return "\n".join(_finding(finding, place) for place, finding in enumerate(block.warnings))
        case JournalTable():
            return _table(block)
        case Figure():
            caption = block.caption and _tag("figcaption", block.caption)
            return f'<figure id="{block.name}">{caption}{_drawn(block.draw())}</figure>'
    return '<div class="page-break"></div>'


def _tag(name: str, text: str, kind: str = "") -> str:
    attributes = f' class="{kind}"' if kind else ""
    return f"<{name}{attributes}>{escape(text)}</{name}>"


def _gists(findings: tuple[WordedWarning, ...]) -> str:
    """Each links to its warning in full. The notes, which cast no doubt, share one link."""
    links = [
        f'<a class="{finding.severity}" href="#warning-{place}">{escape(finding.gist)}</a>'
        for place, finding in enumerate(findings)
        if finding.severity != "note"
    ]
    if notes := len(findings) - len(links):
        links.append(f'<a class="note" href="#warning-{len(links)}">{notes} note{"s" if notes > 1 else ""}</a>')
    title = _tag("strong", "What to worry about:")
    untestable = _tag("span", "the assumptions above cannot be tested", "note")
    return f'<p class="gists">{joined(title, *links, untestable)}</p>'


def _finding(finding: WordedWarning, place: int) -> str:
    title = _tag("strong", f"{finding.heading}: {finding.gist}.")
    text = joined(escape(finding.text), _tag("code", finding.code))
    return f'<p class="finding {finding.severity}" id="warning-{place}">{title}<br>{text}</p>'


def _table(table: JournalTable) -> str:
    headings, *rows = replace(table, is_stacked=False).rows
    head = "".join(_tag("th", heading) for heading in headings)
    lines = [f"<thead><tr>{head}</tr></thead>"] if any(headings) else []
    for label, *cells in rows:
        lines.append(f"<tr>{_tag('th', label)}{''.join(_tag('td', cell) for cell in cells)}</tr>")
    kind = "prose" if table.is_prose else "figures"
    notes = "".join(_tag("p", note, "small") for note in table.notes)
    caption = f"<p class='caption'>{_tag('strong', table.caption)}</p>"
    return f'<div class="table">{caption}<div class="{kind}"><table>{"".join(lines)}</table></div>{notes}</div>'


def _drawn(drawing: Drawing) -> str:
    if isinstance(drawing, EffectBars):
        return _picture(drawing)
    figure = drawing if isinstance(drawing, go.Figure) else on_screen.draw(drawing, with_key=True)
    figure.update_layout(template="plotly_white")
    return figure.to_html(full_html=False, include_plotlyjs=False, config={"displayModeBar": False})


def _picture(plot: EffectBars) -> str:
    """The two blocks, with the large numbers beside them as text. Those are a supposition's, if it is drawn."""
    from proxiv_core.reporting.figures import in_print  # Matplotlib is slow to load, and a notebook needs none

    image = base64.b64encode(in_print.render(plot, "svg", bare=True)).decode()
    noncompliers, everyone = plot.noncompliers, plot.everyone
    if plot.supposed:
        noncompliers = replace(plot.supposed[0], rests_on="the analyst's supposition, not a finding")
        everyone = replace(plot.supposed[1], rests_on="if that supposition is right")
    groups = {"compliers": plot.compliers, "noncompliers": noncompliers, "everyone": everyone}
    numbers = "".join(_number(group, kind) for kind, group in groups.items() if group)
    picture = f'<img alt="{escape(plot.key)}" src="data:image/svg+xml;base64,{image}">'
    key = joined("These data are simulated." if plot.simulated else "", plot.key)
    return f'<div class="picture">{picture}<div>{numbers}</div></div>{_tag("p", key, "small")}'


def _number(group: GroupEffect, kind: str) -> str:
    size = "large" if group.estimate is not None else "large range"
    figures = joined(_tag("span", group.number, size), escape(group.interval))
    return f'<div class="number {kind}">{_tag("div", group.title)}{figures}{_tag("div", group.rests_on, "small")}</div>'
