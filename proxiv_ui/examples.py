"""The data that come with the app: real studies and simulated examples, and how each enters the analysis pages."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import pandas as pd
import streamlit as st

from proxiv_core.errors import InputError
from proxiv_core.examples.canvassing.design import ROLES
from proxiv_core.examples.canvassing.lookalike import EARLIER_ELECTORATE, TRUE_EFFECT, VOTERS, canvassing_lookalike
from proxiv_core.examples.studies import RealStudy, retirement_file
from proxiv_core.saved import SavedAnalysis
from proxiv_core.simulation.world import World
from proxiv_core.study import Roles, build_study
from proxiv_core.tables import load
from proxiv_ui.dataset import Dataset, Simulated, Source
from proxiv_ui.locations import APP_FOLDER
from proxiv_ui.state import session

_TRAINING = "simulated_training.csv"
_TRAINING_ROLES = Roles(
    outcome="score",
    treatment="attended",
    instrument="invited",
    treatment_proxies=["past_attendance"],
    outcome_proxies=["past_score"],
    covariates=["experience"],
    propensity="invitation_chance",
    outcome_label="the test score",
    treatment_label="attending the course",
    labels={"past_attendance": "past attendance", "past_score": "past score"},
    outcome_unit="points",
)
_TRAINING_TRUTH = Simulated(
    story="Simulated: 2,000 people, some invited to a course. Keener people attend more and gain more.",
    roles=_TRAINING_ROLES,
    effects=(World().ate, World().late),
    world=World(),
)
_LOOKALIKE_TRUTH = Simulated(
    story=f"Simulated: {VOTERS:,} voters, some assigned a visit. The engaged are easier to reach and harder to move.",
    roles=ROLES,
    effects=(TRUE_EFFECT,),
)


def open_study(study: RealStudy) -> bool:
    """Load the study with its roles. Return False if its file has still to be downloaded or uploaded."""
    if dataset := study_data(study):
        session().borrow(dataset, study.roles)
    return dataset is not None


def study_data(study: RealStudy) -> Dataset | None:
    """Return the study's data, if they can be had without the network.

    They come from this tab's memory, an installed package, the data folder or the cache.
    """
    if study.title in _studies_at_hand():
        return _studies_at_hand()[study.title]
    if study.file is None:
        name, data = retirement_file()
        keep_study_data(study, Source(name, data))
    elif path := study.file.find([Path("data"), APP_FOLDER / "data"]):
        with suppress(InputError):  # the page then offers the ways to get a sound copy
            keep_study_data(study, Source(path.name, path.read_bytes()))
    return _studies_at_hand().get(study.title)


def keep_study_data(study: RealStudy, source: Source) -> None:
    """Keep the file as the study's data. If it is not that study's, raise InputError and keep what there was."""
    if study.file and not study.file.is_on_record(source.data):
        table = load(source.data, source.name).table
        study.file.check(table)
        build_study(table, study.roles)  # only to check that the roles fit it
    _studies_at_hand()[study.title] = Dataset.read(replace(source, study=study))


def _studies_at_hand() -> dict[str, Dataset]:
    return st.session_state.setdefault("real_studies", {})


def simulated_source(name: str, table: pd.DataFrame, known: Simulated | None = None) -> Source:
    """Return a simulated table as a CSV file whose name says that it is simulated. `known` is its truth."""
    data = table.to_csv(index=False, lineterminator="\n").encode()
    return Source(f"simulated_{name}.csv", data, simulated=True, known=known)


def lookalike() -> Dataset:
    """Return the simulated look-alike of the canvassing study, which is made once for each tab."""
    if "lookalike" not in st.session_state:
        source = simulated_source("canvassing", canvassing_lookalike(), _LOOKALIKE_TRUTH)
        st.session_state["lookalike"] = Dataset.read(source)
    return st.session_state["lookalike"]


def earlier_example(run: SavedAnalysis) -> Source | None:
    """Return the look-alike of earlier releases, if the run was saved on that. Its user never had it as a file."""
    if not run.simulated:
        return None
    source = simulated_source("canvassing", canvassing_lookalike(electorate=EARLIER_ELECTORATE))
    return source if source.sha256 == run.sha256 else None


def use_training_example() -> None:
    data = (APP_FOLDER / "data" / _TRAINING).read_bytes()
    source = Source(_TRAINING, data, simulated=True, known=_TRAINING_TRUTH)
    session().borrow(Dataset.read(source), _TRAINING_ROLES)


def use_lookalike() -> None:
    session().borrow(lookalike(), ROLES)


# The simulated examples of the Data page. Each title has a description, and a function that loads the example.
EXAMPLES: dict[str, tuple[str, Callable[[], None]]] = {
    "A training course": (
        f"2,000 simulated people, some invited to a course. The true average treatment effect (ATE) is "
        f"{World().ate:.1f}, and among compliers the local average treatment effect (LATE) is {World().late:.1f}.",
        use_training_example,
    ),
    "Door-to-door canvassing": (
        f"{VOTERS:,} simulated voters, with strata, yes-or-no proxies and missing values. The true ATE is "
        f"{100 * TRUE_EFFECT:.0f} percentage points.",
        use_lookalike,
    ),
}
