"""From a table and its roles to a checked, encoded and frozen `Study`. Every check of the input lives here.

The table holds an experiment with noncompliance, and its roles say which column is the outcome, the treatment, the
instrument and so on. `build.py` runs the steps in order, and is the place to start reading:

1. `roles.py` holds the roles, and `columns.py` reads those columns.
2. `rows.py` counts everyone who was assigned, and chooses the rows that can be used.
3. `design.py` reads the strata, clusters, weights and assignment probability.
4. `binary.py` and `variables.py` encode the other columns.
5. `attrition.py`, `people.py`, `design_warnings.py` and `construction.py` warn of what can be seen before any fitting.

The result is the `Study` of `study.py`. Every standard error comes from its `Design`, in `variance.py`.
"""

from proxiv_core.study.build import build_study
from proxiv_core.study.roles import Roles
from proxiv_core.study.sample_size import check_folds
from proxiv_core.study.study import Study, Variable

__all__ = ["Roles", "Study", "Variable", "build_study", "check_folds"]
