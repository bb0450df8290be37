"""The former names of `worded_warnings`, until their last users have moved."""

from proxiv_core.reporting.text.worded_warnings import gist_of
from proxiv_core.reporting.text.worded_warnings import warnings_of as findings_of

__all__ = ["findings_of", "gist_of"]
