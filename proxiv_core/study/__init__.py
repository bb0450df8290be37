"""A table and its roles become a checked, encoded, frozen Study. Every input check lives here."""

from proxiv_core.study.build import build_study
from proxiv_core.study.design import check_folds
from proxiv_core.study.roles import Roles
from proxiv_core.study.study import Study, Variable

__all__ = ["Roles", "Study", "Variable", "build_study", "check_folds"]
