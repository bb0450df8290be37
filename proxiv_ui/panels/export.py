"""The Export menus of one result and of a comparison, and the Methods view."""

import io
import zipfile
from collections.abc import Callable, Mapping
from pathlib import PurePath

import streamlit as st

from proxiv_core.reporting.document import sections
from proxiv_core.reporting.files import submission
from proxiv_core.reporting.files.html_report import report_for
from proxiv_core.reporting.files.script import reproducing_script
from proxiv_core.reporting.text.provenance import provenance
from proxiv_core.result import Result
from proxiv_core.saved import SavedAnalysis
from proxiv_ui import show
from proxiv_ui.dataset import Dataset
from proxiv_ui.panels import document, names
from proxiv_ui.panels.comparison import Columns
from proxiv_ui.state import session

# Each entry's label, with its file's content and name. A function is called only when its entry is chosen.
Offers = Mapping[str, tuple[str | Callable[[], str | bytes], str]]


def menu(result: Result, analysis: SavedAnalysis, dataset: Dataset, columns: Columns | None) -> None:
    """Show the Rename and Export buttons of a result. `columns` are its further outcomes, if it has any."""
    source = dataset.source
    tried = session().runs_tried
    stem = PurePath(analysis.file_name).stem
    files = submission.result_files(result, analysis, tried, surface="app")

    def report() -> str:
        return report_for("app", result, analysis.provenance(), tried)

    names.editor(result, dataset)
    with st.popover("Export", icon=":material/download:", type="primary"):
        if columns:
            _section("The columns, side by side", _of_several(columns))
        _section(
            "For a paper",
            {
                "Tables (Word)": (files["tables.docx"], f"{stem}_tables.docx"),
                "Tables (LaTeX)": (files["tables.tex"], f"{stem}_tables.tex"),
                "Tables (CSV)": (files["tables.csv"], f"{stem}_tables.csv"),
                "Estimates (CSV)": (files["estimates.csv"], f"{stem}_estimates.csv"),
                "Report (HTML)": (report, f"{stem}_report.html"),
                "The picture (PNG)": (files["effect_bars.png"], f"{stem}_picture.png"),
                "Figures and all (ZIP)": (lambda: _zipped(files), f"{stem}_files.zip"),
            },
        )
        _section(
            "To run it again",
            {
                "Python script": (reproducing_script(analysis), "reproduce_analysis.py"),
                "Save the analysis": (session().saved_runs().to_json(), f"{stem}_analysis.json"),
                "The data file": (lambda: source.data, source.name),
            },
        )
        st.caption("The script and the saved analysis hold no data, so keep the data file with them.")


def menu_of_runs(runs: Columns, heading: str = "The ticked runs, side by side") -> None:
    with st.popover("Export", icon=":material/download:"):
        _section(heading, _of_several(runs))


def methods(result: Result, analysis: SavedAnalysis) -> None:
    document.render(sections.methods(result, analysis, session().runs_tried))
    st.caption(show.text(provenance(result, analysis)))


def _of_several(columns: Columns) -> Offers:
    files = submission.comparison_files(*columns, surface="app")
    labels = {
        "comparison.docx": "Comparison (Word)",
        "comparison.tex": "Comparison (LaTeX)",
        "comparison.csv": "Comparison (CSV)",
        "comparison.svg": "Figure (SVG)",
        "comparison.png": "Figure (PNG)",
    }
    return {label: (files[name], name) for name, label in labels.items()}


def _section(heading: str, offers: Offers) -> None:
    st.markdown(f"**{heading}**")
    with st.container(horizontal=True, gap="xsmall"):
        for label, (content, name) in offers.items():
            st.download_button(label, content, name, on_click="ignore", width=176)


def _zipped(files: submission.Files) -> bytes:
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, make in files.items():
            archive.writestr(name, make())
    return content.getvalue()
