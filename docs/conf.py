"""The manual's site, which `make docs` builds. It needs no network, to build or to read."""

from importlib.resources import files

from proxiv_core import __version__

project = "ProxIV"
release = __version__
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
exclude_patterns = ["_build"]

myst_heading_anchors = 3
nb_execution_mode = "force"
nb_execution_raise_on_error = True
nb_execution_timeout = 600
# What the reference lists must work in every later release, so it leaves out the members that only ProxIV uses.
_INTERNAL = (
    "advice_for, all_placebos, as_estimate, as_warning, average_effect_at, baseline_balance, cause, complier_share_at, "
    "decimal_of, in_words, joined, ladder, lost_outcomes, of_ratio, regressions, remedy, spellings, "
    "steps_from_tsls_to_late, verdict, width, within, worded_for, words"
)
autodoc_default_options = {"members": True, "exclude-members": _INTERNAL}
autodoc_member_order = "bysource"
autodoc_typehints = "none"
napoleon_use_ivar = True
napoleon_use_rtype = False

html_theme = "furo"
html_title = f"ProxIV {release}"
html_show_copyright = False
html_css_files = ["outputs.css"]
html_static_path = ["_static", str(files("plotly") / "package_data" / "plotly.min.js")]
