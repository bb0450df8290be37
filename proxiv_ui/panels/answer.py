"""A result's headline and table, and the ways to take it away."""

from pathlib import PurePath

import streamlit as st

from proxiv_core.reporting import sentences, tables
from proxiv_core.reporting.html_report import report
from proxiv_core.reporting.script import reproducing_script
from proxiv_core.result import Result
from proxiv_core.saved import SavedAnalysis
from proxiv_ui import show
from proxiv_ui.state import Source

# These are about the data; every other warning is about whether to believe the headline.
_ABOUT_DATA = ("rows_dropped", "wild_value", "constant_covariate", "id_column")


def headline(result: Result) -> None:
    st.markdown(f"#### {show.text(sentences.headline(result))}", anchors=False)
    show.cautions(caution for caution in result.warnings if caution.code not in _ABOUT_DATA)
    if any(caution.code == "weak_proxies" for caution in result.warnings):
        st.write(show.text(sentences.robust_set(result)))


def estimates_table(result: Result) -> None:
    show.table(tables.readable(result.estimates))
    for note in result.notes.values():
        st.caption(show.text(note))


def data_cautions(result: Result) -> None:
    show.cautions(caution for caution in result.warnings if caution.code in _ABOUT_DATA)


def downloads(result: Result, analysis: SavedAnalysis, source: Source) -> None:
    stem = PurePath(analysis.file_name).stem
    offers = [
        ("Report (HTML)", lambda: report(result, provenance=analysis.provenance()), f"{stem}_report.html"),
        ("Table (CSV)", tables.as_csv(result), f"{stem}_estimates.csv"),
        ("Table (LaTeX)", tables.as_latex(result), f"{stem}_estimates.tex"),
        ("Python script", reproducing_script(analysis), "reproduce_analysis.py"),
        ("Save the analysis", analysis.to_json(), f"{stem}_analysis.json"),
        ("The data file", lambda: source.data, source.name),
    ]
    with st.container(horizontal=True):
        for label, content, name in offers:
            st.download_button(label, content, name, on_click="ignore", icon=":material/download:")  # type: ignore[arg-type]
    st.caption("The script and the saved analysis hold no data: keep the data file with them.")
