"""The estimators, one to a file, and their list (`methods.py`). The notation is that of `fitting/__init__.py`.

Most of them are the mean of a score for each row. Their `estimate` function takes one split of the study, and returns
that mean with each row's influence on it. `fitting/scores.py` turns those into a standard error and an interval.
"""
