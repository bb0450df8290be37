"""One file an estimator, and their list. Each gives row scores."""
