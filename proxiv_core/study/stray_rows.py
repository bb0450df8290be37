"""The warning on rows that disagree with the rest of their cluster, in a trial that assigned clusters whole.

If whole clusters were randomised, all of a cluster's rows share one arm (the instrument) and one stratum. So a few rows
that do not are probably slips in the data. The warning names them, and says what they do to the analysis.
"""

import numpy as np

from proxiv_core.errors import Caution, Remedy
from proxiv_core.formatting import listed, quoted
from proxiv_core.study.assignment import MOST_MISCODED, crossed, outside_the_majority, were_assigned_whole
from proxiv_core.study.study import Study

_MOST_ROWS_NAMED = 5


def stray_rows(study: Study) -> Caution | None:
    """Name the few rows whose arm or stratum is not their cluster's, since they are probably miscoded.

    The `study` should hold everyone who was assigned.
    """
    if study.clusters is None or study.clusters_formed_later:
        return None
    strata = np.zeros(study.n, dtype=int) if study.strata is None else study.strata
    if not were_assigned_whole(crossed(study.clusters, strata), study.instrument, strata):
        return None
    roles = study.roles
    in_other_arm = outside_the_majority(study.clusters, study.instrument.astype(int))
    in_other_stratum = outside_the_majority(study.clusters, strata)
    # A cluster that spans strata stops the variance from using the strata at all (`variance.py`), which is why the two
    # cases have different consequences. If many rows are in another stratum, that is the design and no slip.
    if 0 < in_other_stratum.mean() <= MOST_MISCODED:
        rows = in_other_stratum | in_other_arm
        differing_columns = quoted([*roles.strata, roles.instrument] if in_other_arm.any() else roles.strata)
        consequence = "Until that is corrected, the LATE's standard error ignores the strata, and may be too large."
    elif in_other_arm.any() and not in_other_stratum.any():
        rows = in_other_arm
        differing_columns = quoted([roles.instrument])
        consequence = "Each row is analysed as it is coded, and each cluster as one unit."
    else:
        return None

    # A table's row that stood for several people was expanded into rows with one label, and is named once.
    labels = list(dict.fromkeys(study.row_labels[rows]))
    named = [str(label) for label in labels[:_MOST_ROWS_NAMED]]
    if len(labels) > _MOST_ROWS_NAMED:
        named.append(f"{len(labels) - _MOST_ROWS_NAMED:,} more")
    subject = f"row {named[0]} differs from the rest of its cluster"
    if len(labels) > 1:
        subject = f"rows {listed(named)} differ from the rest of their cluster"
    cause = f"The clusters of '{roles.cluster}' seem to have been assigned whole, but {subject} in {differing_columns}."
    remedy = Remedy("Check those values and the cluster for a slip, and correct it in the data.")
    gist = f"row {named[0]} looks miscoded" if len(labels) == 1 else f"{len(labels):,} rows look miscoded"
    return Caution("stray_rows", f"{cause} {consequence}", remedy=remedy, gist=gist)
