"""Joins each new connection to the work of the browser tab that made it, so that a reload loses nothing.

Streamlit starts an empty session for every connection. `tab_identity.js` gives the tab a token, and `tabs` keeps each
token's work.
"""

import threading
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import streamlit as st
from streamlit import runtime
from streamlit.runtime.scriptrunner import get_script_run_ctx

from proxiv_ui.locations import LOCAL_HOSTS
from proxiv_ui.state import session
from proxiv_ui.tabs import Tabs

_SCRIPT = Path(__file__).with_name("tab_identity.js").read_text(encoding="utf-8")
_OWN_KEYS = ("session", "tab", "tab_token")


def join_tab() -> None:
    """Put this tab's work into Streamlit's state. Nothing is drawn until the browser has said which tab it is."""
    context = get_script_run_ctx()
    if context is None or st.context.url is None:  # there is no browser
        return
    if not is_host_allowed():
        st.error("ProxIV answers only to this computer's own names. To serve others, see `proxiv app --help`.")
        st.stop()
    state = st.session_state
    if "tab_token" not in state:
        identity = st.components.v2.component("tab_identity", js=_SCRIPT)
        state_of_tab = identity(key=f"identity_{context.session_id}", on_token_change=lambda: None)
        token = state_of_tab.get("token")
        if not isinstance(token, str):
            st.stop()
        state["tab_token"] = token
    tab = _tabs().claim(state["tab_token"], context.session_id)
    if state.get("tab") is not tab:
        state.update(tab.choices, session=tab.session, tab=tab)
        st.rerun()  # to draw the page without the component above it


def is_host_allowed() -> bool:
    """Whether to answer to the request's host name.

    Streamlit checks it itself, unless it missed our settings, as when a page's file is run directly.
    """
    host = urlsplit(f"//{st.context.headers.get('Host', '')}").hostname
    return bool(st.get_option("server.allowedHosts")) or host in LOCAL_HOSTS


def note_choices() -> None:
    """Copy to the tab what would outlive a change of page: plain entries, and widgets with `persist_state`."""
    # This is read directly, since st.session_state would end a run that has been asked to stop.
    session_state = getattr(get_script_run_ctx(), "session_state", None)
    state: Any = getattr(session_state, "_state", None)
    try:
        entries = state.filtered_state
        lasting_keys = [key for key in entries if _outlives_its_page(state, key)]
    except AttributeError:
        return  # with other internals, a reload still brings back the Session
    if tab := entries.get("tab"):
        tab.choices = {key: entries[key] for key in lasting_keys if key not in _OWN_KEYS}


def _outlives_its_page(state: Any, key: str) -> bool:
    # Streamlit has no public way to tell a widget's entry from a plain one, and a button's must never be set.
    widget_id = state._key_id_mapper.get_id_from_key(key)
    return not widget_id or bool(state._persist_tracker.scope_of(widget_id))


def clear_tab() -> None:
    """Stop this tab's jobs, and forget its data, choices and results."""
    session().clear()
    for key in set(st.session_state) - set(_OWN_KEYS):
        del st.session_state[key]
    if context := get_script_run_ctx():
        context.uploaded_file_mgr.remove_session_files(context.session_id)


@st.cache_resource(show_spinner=False)
def _tabs() -> Tabs:
    tabs = Tabs(runtime.get_instance().is_active_session)
    threading.Thread(target=tabs.watch, daemon=True, name="tabs").start()
    return tabs
