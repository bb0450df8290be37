"""The estimators of the treatment's average effect, one to a file, and their list (`methods.py`).

Most of them are the mean of a score for each row. Their `estimate` function takes one split of the study, which is a
random partition into folds for cross-fitting. It returns that mean with each row's influence on it, and
`fitting/scores.py` turns those into a standard error and an interval. `fitting/__init__.py` lists the symbols.
"""
