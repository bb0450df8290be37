"""The former home of two names, until their last user has followed them."""

from proxiv_core.inference.complier_regression import FEWEST_COMPLIERS, fewest_rows  # noqa: F401
