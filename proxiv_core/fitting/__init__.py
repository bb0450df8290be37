"""What the estimators share: the workspace, cross-fitting, the bridges' equations, and scores turned into intervals.

The notation is that of docs/assumptions.md. R is the instrument (assignment), A the treatment, Y the outcome and X the
covariates. Z and W are the treatment-side and the outcome-side proxies, and π is the chance of being assigned.

Start with `crossfit.py`, whose `CrossFit` is what every estimator is given. `adjustment.py` prepares a study that has
missing values, so that no estimator needs to know of them.
"""
