"""The shell round every page."""

from contextvars import ContextVar
from pathlib import Path

import streamlit as st
from starlette.formparsers import MultiPartParser

from proxiv_ui import background, glossary, returning, show
from proxiv_ui.locations import APP_FOLDER
from proxiv_ui.state import session

# Each page's file stem, which is also its address, with its title and icon.
SECTIONS = {
    "": {"home": ("Home", "home")},
    "Analyse your data": {
        "data": ("Data", "upload_file"),
        "roles": ("Roles", "account_tree"),
        "tuning": ("Tuning (optional)", "tune"),
        "results": ("Results", "insights"),
        "diagnostics": ("Diagnostics", "fact_check"),
    },
    "Explore the study": {"canvassing": ("Canvassing", "door_front")},
    "Learn by simulation": {"learn": ("Lessons", "school"), "playground": ("Playground", "science")},
    "Plan a study": {"planner": ("Planner", "straighten")},
}
# Pages that keep an address but have no entry in the sidebar, with their title and the page that they open from.
INNER_PAGES = {
    "runs": ("Runs", "results"),
    "exercises": ("Exercises", "learn"),
    "glossary": ("Glossary", "learn"),
    "class_plan": ("Class plan", "learn"),
    "monte_carlo": ("Monte Carlo", "playground"),
}
_in_shell = ContextVar("in_shell", default=False)
# No limit. Streamlit's web server would otherwise pass any upload over 1 MB through a temporary file.
MultiPartParser.spool_max_size = 0


def run_app() -> None:
    """Draw the sidebar, join the browser's tab to its work, and run the page that the address names."""
    # Without an icon of our own, the browser would fetch each page's icon from Google.
    st.set_page_config(page_icon=str(Path(__file__).with_name("icon.svg")), layout="wide", initial_sidebar_state=220)
    # The browser reads that width only as the sidebar appears, and on a server's first run Streamlit has already shown
    # a sidebar of its own. So ours waits until the tab has joined, and then appears afresh.
    has_joined = "tab" in st.session_state
    page = st.navigation(_pages(), position="sidebar" if has_joined else "hidden", expanded=True)
    show.page_style()
    returning.join_tab()
    _mark_outer_page(page.url_path)
    glossary.answer_hovers()
    token = _in_shell.set(True)
    try:
        session().collect()
        with background.others_in_the_sidebar(), show.problems():
            page.run()
    finally:
        _in_shell.reset(token)
        returning.note_choices()


def enter_page() -> None:
    """Make sure that the shell is round this page. Each page calls it first, since a cold link to it skips app.py."""
    if not _in_shell.get():
        run_app()
        st.stop()


def _pages() -> dict[str, list[st.Page]]:
    folder = APP_FOLDER / "pages"
    sections = {
        section: [
            st.Page(folder / f"{name}.py", title=title, icon=f":material/{icon}:", url_path=name)
            for name, (title, icon) in entries.items()
        ]
        for section, entries in SECTIONS.items()
    }
    for name, (title, _) in INNER_PAGES.items():
        sections[""].append(st.Page(folder / f"{name}.py", title=title, url_path=name, visibility="hidden"))
    # A default page answers only at the root, so Home has a hidden twin there and keeps its own address.
    sections[""].append(st.Page(folder / "home.py", title="ProxIV", url_path="root", default=True, visibility="hidden"))
    return sections


def _mark_outer_page(address: str) -> None:
    """Highlight the sidebar's entry for this page, or for the page that it belongs to if it has none of its own."""
    if address in INNER_PAGES:
        _, address = INNER_PAGES[address]
    entry = f"[data-testid=stSidebarNavLink][href$='/{address or 'home'}']"
    st.html(f"<style>{entry} {{background: #88888833}} {entry} * {{font-weight: 600}}</style>")
