"""A result's headline and table, and the ways to take it away."""

from pathlib import PurePath

import streamlit as st

from proxiv_core.reporting import sentences, tables
from proxiv_core.reporting.basis import basis
from proxiv_core.reporting.html_report import report
from proxiv_core.reporting.script import reproducing_script
from proxiv_core.result import Result
from proxiv_core.saved import SavedAnalysis
from proxiv_ui import show
from proxiv_ui.dataset import Dataset

# These are about the data; every other warning is about whether to believe the headline.
_ABOUT_DATA = ("rows_dropped", "wild_value", "constant_covariate", "id_column")


def headline(result: Result, analysis: SavedAnalysis | None = None) -> None:
    st.markdown(f"#### {show.text(sentences.headline(result))}", anchors=False)
    st.caption(show.text(basis(result, analysis)))
    show.cautions(caution for caution in result.warnings if caution.code not in _ABOUT_DATA)
    if any(caution.code == "weak_proxies" for caution in result.warnings):
        st.write(show.text(sentences.robust_set(result)))


def estimates_table(result: Result) -> None:
    show.table(tables.readable(result.estimates))
    for note in result.notes.values():
        st.caption(show.text(note))


def data_cautions(result: Result, dataset: Dataset) -> None:
    show.cautions(caution for caution in result.warnings if caution.code in _ABOUT_DATA)
    show.cautions(f"Reading the file: {caution}" for caution in dataset.loaded.cautions)


def downloads(result: Result, analysis: SavedAnalysis, dataset: Dataset) -> None:
    source, cautions = dataset.source, dataset.loaded.cautions
    stem = PurePath(analysis.file_name).stem
    offers = [
        (
            "Report (HTML)",
            lambda: report(result, provenance=analysis.provenance(), reading_warnings=cautions),
            f"{stem}_report.html",
        ),
        ("Table (CSV)", tables.as_csv(result), f"{stem}_estimates.csv"),
        ("Table (LaTeX)", tables.as_latex(result, analysis, cautions), f"{stem}_estimates.tex"),
        ("Python script", reproducing_script(analysis), "reproduce_analysis.py"),
        ("Save the analysis", analysis.to_json(), f"{stem}_analysis.json"),
        ("The data file", lambda: source.data, source.name),
    ]
    with st.container(horizontal=True):
        for label, content, name in offers:
            st.download_button(label, content, name, on_click="ignore", icon=":material/download:")  # type: ignore[arg-type]
    st.caption("The script and the saved analysis hold no data: keep the data file with them.")
