"""The replications of a Monte Carlo study, and their summary."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from proxiv_core.simulation.experiments import Draw, Plan, Task

_FIGURES = ["estimate", "std_error", "ci_low", "ci_high"]


@dataclass(frozen=True, eq=False, repr=False)
class Simulation:
    """What a Monte Carlo study found. `simulate` returns it.

    Attributes
    ----------
    ate, late : float
        The true average and local average treatment effects.
    draws : pandas.DataFrame
        A row for each estimate, with its standard error and interval. One that failed has its reason in ``error``.
    summary : pandas.DataFrame
        A row for each sample size and method: the bias with its standard error, the root mean squared error, and the
        intervals' coverage and mean width.

    Examples
    --------
    >>> import proxiv_core as px
    >>> run = px.simulate(px.World(), replications=2, sizes=[300], methods=["wald"], workers=1)
    >>> run.summary[["n", "method", "replications", "failed"]]
         n method  replications  failed
    0  300   wald             2       0
    """

    _plan: Plan
    _finished: dict[Task, list[Draw]]

    def __repr__(self) -> str:
        truth = f"the true ATE is {self.ate:z.3f} and the true LATE {self.late:z.3f}"
        return f"{len(self._finished):,} simulated samples, in which {truth}.\n{self.summary.round(3)}"

    def _viewed_as(self, experiment: str) -> "Simulation":
        """Return the same replications under another experiment that shares their design."""
        return Simulation(replace(self._plan, experiment=experiment), self._finished)

    @property
    def ate(self) -> float:
        return self._plan.world.ate

    @property
    def late(self) -> float:
        return self._plan.world.late

    @property
    def draws(self) -> pd.DataFrame:
        rows = [(*task, *draw) for task in sorted(self._finished) for draw in self._finished[task]]
        return pd.DataFrame(rows, columns=[*Task._fields, *Draw._fields]).astype(dict.fromkeys(_FIGURES, float))

    @property
    def summary(self) -> pd.DataFrame:
        """A row for each size and series, over the replications that worked.

        Bias, the root mean squared error and coverage are measured against the ATE for every method.
        """
        draws = self.draws
        deviation = draws["estimate"] - self.ate
        covers = (draws["ci_low"] <= self.ate) & (self.ate <= draws["ci_high"])
        has_interval = draws["ci_low"].notna()
        by_draw = draws.assign(
            failed=draws["error"] != "",
            deviation=deviation,
            squared_deviation=deviation**2,
            covers=covers.astype(float).where(has_interval),
            width=draws["ci_high"] - draws["ci_low"],
        )
        summary = by_draw.groupby(["n", "dimensions", "method", "variant"], sort=False).agg(
            replications=("failed", "size"),
            failed=("failed", "sum"),
            bias=("deviation", "mean"),
            bias_se=("deviation", "sem"),
            rmse=("squared_deviation", "mean"),
            coverage=("covers", "mean"),
            width=("width", "mean"),
        )
        summary["rmse"] = np.sqrt(summary["rmse"])
        return summary.reset_index()
