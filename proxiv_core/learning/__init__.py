"""The machine learning behind the estimators: features, folds, regressions, and the solver for the bridges.

ProxIV estimates an average treatment effect from two *proxies*, which are noisy measures of a latent trait. A *bridge*
is a function of one proxy and the covariates, which stands in for a person's effect or weights the compliers.
Everything here takes arrays and returns arrays, and knows nothing of the user's table or of what its columns mean.

- `inputs.py` puts proxies and covariates on a common scale. `features.py`, `kernels.py`, `splines.py`,
  `interactions.py` and `fitted_proxies.py` make regressors of them.
- `folds.py` partitions the rows, and `regression.py` cross-fits a learner on them: `fast.py` or `scikit.py`.
- `minimax.py` solves for a bridge, and `tuning.py` can choose its settings.
- `strata.py` adds the strata's effects to any of those models.
"""
