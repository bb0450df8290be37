"""The published estimates, and ours beside them."""

import pandas as pd

from proxiv_core.estimators.methods import METHODS
from proxiv_core.result import Result

# Yao and Yin's Table 1: estimate, standard error and 95% interval. Their "Proximal IV" is `piv_efficient`.
PUBLISHED = pd.DataFrame.from_dict(
    {
        "piv_efficient": (0.089, 0.024, 0.041, 0.137),
        "wald": (0.064, 0.022, 0.021, 0.107),
        "icsw": (0.063, 0.019, 0.026, 0.100),
        "pcl": (0.047, 0.009, 0.029, 0.065),
        "naive_aipw": (0.063, 0.009, 0.046, 0.080),
    },
    orient="index",
    columns=["estimate", "std_error", "ci_low", "ci_high"],
)


def beside_published(result: Result) -> pd.DataFrame:
    def cells(table: pd.DataFrame) -> pd.Series:
        return table["estimate"].map("{:z.3f}".format) + table["std_error"].map(" ({:.3f})".format)

    ours = "Ours, on simulated data (SE)" if result.study.is_simulated else "Ours (SE)"
    table = pd.DataFrame({"About": {name: METHODS[name].about for name in result.estimates.index}})
    table[ours] = cells(result.estimates)
    table["Published, Table 1 (SE)"] = cells(PUBLISHED).reindex(table.index, fill_value="–")
    return table.rename(index=lambda name: METHODS[name].label).rename_axis("Method")
