"""The machine learning behind the estimators: features, folds, regressions, and the solver for the bridges.

Everything here takes arrays and returns arrays, and knows nothing of tables, roles or studies.

- `inputs.py` puts proxies and covariates on a common scale. `features.py`, `kernels.py`, `splines.py`,
  `interactions.py` and `fitted_proxies.py` make regressors of them.
- `folds.py` partitions the rows, and `regression.py` cross-fits a learner on them: `fast.py` or `scikit.py`.
- `minimax.py` solves for a bridge, and `tuning.py` can choose its settings.
- `strata.py` adds the strata's effects to any of those models.
"""
