"""Start with `streamlit run app.py`."""

from proxiv_ui.navigation import run_app

run_app()
