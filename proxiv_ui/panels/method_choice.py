"""The choice of which methods an analysis runs."""

import streamlit as st

from proxiv_core.estimators.methods import METHODS
from proxiv_ui.state import session


def pills() -> None:
    """Offer the methods as pills. Without proxies, those that need them are left out, and stay as they were chosen."""
    current = session()
    has_proxies = bool(current.roles.get("treatment_proxies"))
    offered = [name for name, method in METHODS.items() if has_proxies or not method.needs_proxies]
    key = current.key(f"methods_of_{len(offered)}")

    def choose() -> None:
        not_offered = set(current.methods) - set(offered)
        chosen = not_offered | set(st.session_state[key])
        current.methods = tuple(name for name in METHODS if name in chosen)

    st.session_state[key] = [name for name in offered if name in current.methods]
    st.pills(
        "Methods to run",
        offered,
        selection_mode="multi",
        format_func=lambda name: METHODS[name].label,
        key=key,
        on_change=choose,
    )
