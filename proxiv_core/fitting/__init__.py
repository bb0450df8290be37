"""What the estimators share: cross-fitting, cached fits, the bridges' equations, and scores turned into intervals.

The notation is that of docs/assumptions.md. R is the instrument (assignment), A the treatment, Y the outcome and X the
covariates. Z and W are the treatment-side and the outcome-side proxies, and π is the chance of being assigned.

The proxies are noisy measures of a latent trait. The *bridges* are two functions of them that carry the compliers'
effect to everyone (`bridges.py`), and a *score* is a row's term in an estimate that is a mean (`scores.py`).

Start with `crossfit.py`, whose `CrossFit` is what every estimator is given. `adjustment.py` prepares a study that has
missing values, so that no estimator needs to know of them.
"""
