"""ProxIV and DoubleML's IIVM, side by side. Run `python -m benchmarks.speed CANVASSING_FILE` on an idle machine."""

import sys
import time
from collections.abc import Callable
from statistics import median

import pandas as pd
from doubleml import DoubleMLData, DoubleMLIIVM
from sklearn.ensemble import HistGradientBoostingClassifier, HistGradientBoostingRegressor
from sklearn.linear_model import LinearRegression, LogisticRegression

import proxiv_core as px
from benchmarks.common import row
from proxiv_core.canvassing.design import ROLES, with_plain_codes


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def peer(table: pd.DataFrame, regressor: object, classifier: object) -> Callable[[], object]:
    """With the same rows and adjustment, 5 folds × 5 repeats, and told that there are no always-takers."""
    table = with_plain_codes(table).dropna(subset="voted99")
    controls = pd.get_dummies(table[[*ROLES.covariates, "voted99", "voted00"]], dummy_na=True, dtype=float)
    controls = controls.assign(no_age=controls["age"].isna() * 1.0).fillna(controls.mean())
    controls = ((controls - controls.mean()) / controls.std()).dropna(axis=1)
    data = DoubleMLData.from_arrays(controls.to_numpy(), *table[["voted01", "contact", "treatmen"]].to_numpy().T)
    subgroups = {"always_takers": False, "never_takers": True}
    return lambda: DoubleMLIIVM(data, regressor, classifier, classifier, n_folds=5, n_rep=5, subgroups=subgroups).fit()


def main(path: str) -> None:
    table = px.read_table(path)
    contenders = {
        "piv and wald": lambda: px.analyze(table, ROLES, methods=["piv", "wald"]),
        "all nine": lambda: px.analyze(table, ROLES),
        "DoubleML, linear": peer(table, LinearRegression(), LogisticRegression(max_iter=1000)),
        "DoubleML, boosting": peer(table, HistGradientBoostingRegressor(), HistGradientBoostingClassifier()),
    }
    rounds = [{name: seconds(work) for name, work in contenders.items()} for _ in range(3)]
    for name in contenders:
        row(name, median(times[name] for times in rounds), "s")


if __name__ == "__main__":
    main(sys.argv[1])
