"""What a Monte Carlo run found, in sentences and in a table."""

import pandas as pd

from proxiv_core.estimators.methods import METHODS
from proxiv_core.formatting import listed
from proxiv_core.simulation import robustness
from proxiv_core.simulation.experiments import ESTIMATED
from proxiv_core.simulation.figures import mse_ratios
from proxiv_core.simulation.outcome import Simulation

# Each estimator's short name, and the models that it needs to be right.
_NEEDS = {
    "piv_adjoint": ("adjoint", "the compliance bridge and the assignment probability"),
    "piv_dr": ("doubly robust", "either bridge, and the assignment probability"),
    "piv_primal": ("primal", "the outcome bridge"),
    "piv_efficient": ("efficient", "either bridge, and the assignment probability or its backup"),
}


def findings(simulation: Simulation) -> list[str]:
    """State the run's finding in one sentence, and then any detail. Every figure is read off the run."""
    summary = simulation.summary.dropna(subset="bias")
    if summary.empty:
        return []
    match simulation._plan.experiment:
        case "coverage":
            return _coverage(summary)
        case "mse":
            return _mean_squared_errors(summary)
        case "orthogonality":
            return _ratios(simulation)
        case "robustness":
            return _grid(simulation)
        case _:
            return _centres(summary, simulation)


def _at_largest_size(summary: pd.DataFrame) -> tuple[str, pd.DataFrame]:
    """Return the words for the largest size, and its row for each method with a known assignment probability."""
    largest = summary["n"].max()
    rows = summary[(summary["n"] == largest) & (summary["variant"] == "")]
    return f"In samples of {largest:,} people", rows.set_index("method")


def _centres(summary: pd.DataFrame, simulation: Simulation) -> list[str]:
    at_that_size, rows = _at_largest_size(summary)
    truths = {"ATE": simulation.ate, "LATE": simulation.late}

    def against_its_truth(name: str) -> str:
        method = METHODS[name]
        mean = simulation.ate + rows["bias"][name]
        return f"{method.label} averages {mean:z.2f} where the true {method.estimand} is {truths[method.estimand]:z.2f}"

    leading = [name for name in ("piv", "wald") if name in rows.index] or list(rows.index)
    lead = f"{at_that_size}, {', and '.join(map(against_its_truth, leading))}.".replace(" -", " −")
    other_biases = rows["bias"].drop(leading).abs().sort_values()
    if other_biases.empty:
        return [lead]
    others = listed(f"{bias:.2f} ({METHODS[name].label})" for name, bias in other_biases.items())
    return [lead, f"On average the others miss the ATE by {others}."]


def _coverage(summary: pd.DataFrame) -> list[str]:
    at_that_size, rows = _at_largest_size(summary)
    coverage = rows["coverage"].sort_values(ascending=False)

    def share_for(name: str) -> str:
        return f"{coverage[name]:.0%} of the time for {METHODS[name].label}"

    shares = [share_for("piv")] if "piv" in coverage else []
    if other_methods := [name for name in coverage.index if not name.startswith("piv")]:
        shares.append(f"{share_for(other_methods[0])}, its best rival")
    return [f"{at_that_size}, the 95% interval holds the true ATE {', and '.join(shares)}."]


def _mean_squared_errors(summary: pd.DataFrame) -> list[str]:
    best_at_each_size = summary.loc[summary.groupby("n")["rmse"].idxmin(), "method"]
    wins = best_at_each_size.value_counts()
    best = wins.index[0]
    label = METHODS[best].label + (" (ours)" if best == "piv" else "")
    at_that_size, rows = _at_largest_size(summary)
    errors = listed(f"{rmse**2:.2g} ({METHODS[name].label})" for name, rmse in rows["rmse"].sort_values().items())
    return [
        f"{label} is the most accurate, by mean squared error, at {wins[best]} of {wins.sum()} sample sizes.",
        f"{at_that_size}, the mean squared errors are {errors}.",
    ]


def _grid(simulation: Simulation) -> list[str]:
    """Count the cells in which each estimator is on target, which is to say nearer the ATE than half the LATE's gap."""
    tolerance = abs(simulation.late - simulation.ate) / 2
    bias = simulation.draws.groupby(["method", "variant"])["estimate"].mean() - simulation.ate
    cases = pd.DataFrame(
        {
            "method": method,
            "is_consistent": robustness.should_be_right(method, cell),
            "is_on_target": abs(bias[method, robustness.cell_name(cell)]) < tolerance,
        }
        for method in _NEEDS
        for cell in robustness.CELLS
    )
    consistent = cases[cases["is_consistent"]]
    others = cases[~cases["is_consistent"]]
    sentences = [
        f"The estimators are on target (within {tolerance:.1f} of the truth on average) in "
        f"{consistent['is_on_target'].sum()} of the {len(consistent)} cases where the models that they need are right, "
        f"and in {others['is_on_target'].sum()} of the other {len(others)}."
    ]
    for method, (name, needs) in _NEEDS.items():
        with_those_right = consistent.loc[consistent["method"] == method, "is_on_target"]
        without = others.loc[others["method"] == method, "is_on_target"]
        sentences.append(
            f"The {name} estimator needs {needs}. It is on target in {with_those_right.sum()} of those "
            f"{len(with_those_right)} panels, and {without.sum()} of the rest."
        )
    return sentences


def _ratios(simulation: Simulation) -> list[str]:
    ratios = mse_ratios(simulation)
    ratios = ratios.assign(better=ratios["high"] < 1, worse=ratios["low"] > 1)
    sentences = [
        f"Orthogonal moments are clearly more accurate than plug-in moments in {ratios['better'].sum()} of "
        f"{len(ratios)} settings, and clearly less accurate in {ratios['worse'].sum()}."
    ]
    for dimensions, rows in ratios.groupby("dimensions"):
        verdicts = []
        for direction in ("better", "worse"):
            if sizes := [f"{n:,}" for n in rows.loc[rows[direction], "n"]]:
                verdicts.append(f"clearly {direction} in samples of {listed(sizes)}")
        verdict = ", and ".join(verdicts) or "not clearly better or worse at any size"
        sentences.append(f"With {dimensions} covariates, they are {verdict}.")
    return sentences


def readable_summary(simulation: Simulation) -> pd.DataFrame:
    """Round the summary, head its columns in words, and drop those that this experiment does not use."""
    summary = simulation.summary.sort_values(["dimensions", "n"], kind="stable").round(3)
    summary["bias"] += 0.0  # this turns −0.0 into 0.0
    unused = [column for column in ("dimensions", "variant") if not summary[column].any()]
    headings = {"bias_se": "SE of bias", "rmse": "RMSE", "width": "interval width"}
    return summary.drop(columns=unused).rename(columns=headings)


def labelled_summary(simulation: Simulation) -> pd.DataFrame:
    """Return the `readable_summary`, with its methods and variants named as in the figures."""
    variants = {"": None, ESTIMATED: "estimated π", "plug_in": "plug-in"}
    for cell in robustness.CELLS:
        bridges = robustness.bridges_in_words(cell.mu, cell.q)
        variants[robustness.cell_name(cell)] = f"{bridges}, {robustness.propensity_in_words(cell.pi, cell.nu)}"
    labels = {name: method.label for name, method in METHODS.items()}
    table = readable_summary(simulation).replace({"method": labels, "variant": variants})
    return table.rename(columns={"dimensions": "covariates"})
