"""One file an estimator. Each gives row scores, and `inference` turns scores into intervals."""
