"""What may be claimed from a fitted study, as numbers and reason codes. `reporting/` puts them into words.

To follow the answer, read `effects.py`, which gathers the estimates, and then `answer.py`, which chooses among them.
The choice rests on the worst-case `bounds.py` and on the linear bridge (`linear_bridge.py`), which gives the proxies' F
(`canonical.py`) and a confidence set that holds however weak the proxies are (`robust_set.py`).

The notation is that of docs/assumptions.md. R is the instrument, A the treatment, Y the outcome and X the covariates. Z
and W are the treatment-side and the outcome-side proxies. The contrasts ψʸ and ψᴬ are each row's unbiased signal of
what assignment does to Y and to A, so the mean of ψᴬ·V is the mean of V among compliers, times their share p. The
outcome bridge is μ and the compliance bridge is q. Every mean is weighted by the study's weights. An array of k
variables has shape (k, n), for a study of n rows.
"""
