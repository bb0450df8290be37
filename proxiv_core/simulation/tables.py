"""A Monte Carlo study's summary, for reading."""

import pandas as pd

from proxiv_core.estimators.methods import METHODS
from proxiv_core.simulation import robustness
from proxiv_core.simulation.experiments import ESTIMATED
from proxiv_core.simulation.outcome import Simulation


def readable_summary(simulation: Simulation) -> pd.DataFrame:
    summary = simulation.summary.sort_values(["dimensions", "n"], kind="stable").round(3)
    summary["bias"] += 0.0  # no negative zero
    unused = [column for column in ("dimensions", "variant") if not summary[column].any()]
    names = {"bias_se": "SE of bias", "rmse": "RMSE", "width": "interval width"}
    return summary.drop(columns=unused).rename(columns=names)


def labelled_summary(simulation: Simulation) -> pd.DataFrame:
    """The same, with methods and variants named as in the figures."""
    variants = {"": None, ESTIMATED: "estimated π", "plug_in": "plug-in"}
    variants |= {
        robustness.cell_name(
            cell
        ): f"{robustness.bridges_in_words(*cell[:2])}, {robustness.propensity_in_words(*cell[2:])}"
        for cell in robustness.CELLS
    }
    labels = {name: method.label for name, method in METHODS.items()}
    table = readable_summary(simulation).replace({"method": labels, "variant": variants})
    return table.rename(columns={"dimensions": "covariates"})
