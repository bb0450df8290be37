"""The manual's site, which `make docs` builds. It needs no network, to build or to read."""

from importlib.resources import files
from typing import Any

from docutils import nodes
from docutils.utils.math.latex2mathml import tex2mathml

from proxiv_core import __version__

project = "ProxIV"
release = __version__
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
exclude_patterns = ["_build"]

myst_heading_anchors = 3
# Mathematics is written as repository hosts show it: between dollar signs, or in a fence marked `math`.
myst_enable_extensions = ["dollarmath"]
myst_fence_as_directive = ["math"]
html_math_renderer = "mathml"
nb_execution_mode = "force"
nb_execution_raise_on_error = True
nb_execution_timeout = 600
# What the reference lists must work in every later release. So library.md names each public member, and a docstring
# alone never makes one public.
autodoc_member_order = "bysource"
autodoc_typehints = "none"
napoleon_use_ivar = True
napoleon_use_rtype = False

html_theme = "furo"
html_title = f"ProxIV {release}"
html_show_copyright = False
html_css_files = ["outputs.css"]
html_static_path = ["_static", str(files("plotly") / "package_data" / "plotly.min.js")]

# ProxIV makes the objects of most of these classes itself, and their constructors take private arguments.
_PUBLIC_SIGNATURES = {
    "proxiv_core.Answer": "",
    "proxiv_core.Check": "",
    "proxiv_core.Diagnostics": "",
    "proxiv_core.ProxyPair": "",
    "proxiv_core.Result": "",
    "proxiv_core.Simulation": "",
    "proxiv_core.Caution": "(code, message, severity='caution')",
    "proxiv_core.InputError": "(*cause, code='invalid_input')",
}


def _public_signature(app: Any, kind: str, name: str, *_: Any) -> tuple[str, None] | None:
    return (_PUBLIC_SIGNATURES[name], None) if name in _PUBLIC_SIGNATURES else None


def _write_mathml(writer: Any, formula: nodes.math | nodes.math_block) -> None:
    """Typeset a formula as MathML, which browsers draw themselves. Sphinx's own renderer fetches a script."""
    is_block = isinstance(formula, nodes.math_block)
    mathml = tex2mathml(formula.astext(), as_block=is_block)
    writer.body.append(f'<div class="math-wrapper">{mathml}</div>' if is_block else mathml)
    raise nodes.SkipNode


def setup(app: Any) -> None:
    app.add_html_math_renderer("mathml", (_write_mathml, None), (_write_mathml, None))
    app.connect("autodoc-process-signature", _public_signature)
