"""One self-contained HTML page for a result."""

import platform
from collections.abc import Iterable
from dataclasses import fields
from importlib.metadata import version
from pathlib import Path

import pandas as pd
import plotly.graph_objects as go
from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup
from plotly.offline import get_plotlyjs

from proxiv_core.reporting import diagnostic_figures as figures
from proxiv_core.reporting import sentences, tables
from proxiv_core.reporting.diagram import roles_diagram
from proxiv_core.reporting.estimate_figures import forest, split_spread
from proxiv_core.reporting.tuning_figures import bridge_figures
from proxiv_core.result import Result
from proxiv_core.settings import SIDES
from proxiv_core.study import summary
from proxiv_core.version import __version__
from proxiv_core.wording import plain

_LIBRARIES = ("numpy", "scipy", "pandas", "scikit-learn", "plotly")


def report(result: Result, *, provenance: Iterable[str] = (), reading_warnings: Iterable[str] = ()) -> str:
    """The page opens offline.

    `provenance` adds lines on where the data came from. `reading_warnings` join the result's own.
    """
    study, diagnostics, settings = result.study, result.diagnostics, result.settings
    environment = Environment(
        loader=FileSystemLoader(Path(__file__).parent), autoescape=True, undefined=StrictUndefined
    )
    environment.filters |= {"figure": _figure, "table": _table}
    subgroups = [diagnostics.subgroups(covariate.name) for covariate in study.covariates]
    return environment.get_template("report.html").render(
        result=result,
        study=study,
        sentences=sentences,
        provenance=list(provenance),
        warnings=sentences.all_warnings(result, reading_warnings),
        plotly=Markup(get_plotlyjs()),
        estimates=tables.readable(result.estimates),
        forest=forest(result),
        facts=summary.facts(study),
        uptake=summary.uptake_table(study),
        balance=summary.balance_table(study).round({"difference in SD": 3}),
        diagram=roles_diagram(vars(result.roles)),
        sensitivity=figures.sensitivity_figure(diagnostics.proxy_pair(), study.is_simulated),
        distributions=[figures.overlap_figure(result), figures.weights_figure(result)],
        bridges=bridge_figures(result),
        splits=split_spread(result) if len(result.splits) > 1 else None,
        profile=figures.profile_figure(diagnostics.complier_profile(), study.is_simulated),
        subgroups=subgroups,
        settings={field.name: getattr(settings, field.name) for field in fields(settings) if field.name not in SIDES},
        bridge_settings=pd.DataFrame({side: vars(getattr(settings, side)) for side in SIDES}, dtype=str),
        versions={"ProxIV": __version__, "Python": platform.python_version()}
        | {name: version(name) for name in _LIBRARIES},
    )


def _figure(figure: go.Figure) -> Markup:
    figure.update_layout(template="plotly_white")
    return Markup(figure.to_html(full_html=False, include_plotlyjs=False, config={"displayModeBar": False}))


def _table(table: pd.DataFrame) -> Markup:
    flat = table.reset_index(names=table.index.name or " ", allow_duplicates=True)
    return Markup(flat.to_html(index=False, border=0, escape=True, float_format=plain, na_rep="–"))
