"""What the Roles page remembers of its search for proxies, and of the fits that it has made.

It is all in the session's `proxy_search`:

    is_open             whether the finder is open
    ticked              the candidates that she ticked there
    adopted             the two sides that she took from it
    former_covariates   the covariates before that, some of which may have become proxies
    unfit               the candidates that cannot even be placebos
    search, strength    the latest of each kind of fit, as a pair of its key and its value
"""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from typing import TypeVar

from proxiv_core.study import Roles
from proxiv_core.study.role_table import SIDES
from proxiv_ui.dataset import Dataset
from proxiv_ui.state import session

T = TypeVar("T")


def key_of(dataset: Dataset, roles: Roles, columns: Sequence[str]) -> Hashable:
    """Gather all that a fit's figures depend on: the data, the roles that enter it, and any further columns."""
    relevant_roles = replace(roles, confirmed={}, placebos=(), covariates=sorted(roles.covariates))
    return dataset.source.sha256, dataset.loaded.options, dataset.steps, relevant_roles, frozenset(columns)


def is_kept(kind: str, key: Hashable) -> bool:
    kept_key, _ = session().proxy_search.get(kind, (None, None))
    return kept_key == key


def recalled(kind: str, key: Hashable, compute: Callable[[], T]) -> T:
    """Return the latest fit of this kind if it has this key, and otherwise compute and keep it."""
    memory = session().proxy_search
    if not is_kept(kind, key):
        memory[kind] = (key, compute())
    _, value = memory[kind]
    return value


def ticked(dataset: Dataset) -> list[str]:
    """Return the candidates that she ticked; or, in a reopened analysis, those that its proxies came from."""
    current = session()
    candidates = current.proxy_search.get("ticked", current.roles.get("suggested_from", ()))
    return [name for name in candidates if name in dataset.table]


def searched(dataset: Dataset) -> list[str]:
    """Return the candidates of her last search, if she has made one."""
    _, search = session().proxy_search.get("search", (None, None))
    if search is None:
        return []
    return [name for name in search.candidates if name in dataset.table]


def are_as_adopted() -> bool:
    """Whether the proxies are still those that she took from the finder, on either side."""
    current = session()
    return {tuple(current.roles[side]) for side in SIDES} == current.proxy_search.get("adopted")


def former_covariates() -> list[str]:
    """Return the adopted proxies that were covariates until then."""
    current = session()
    if not current.roles.get("suggested_from"):
        return []
    proxies = [name for side in SIDES for name in current.roles.get(side, ())]
    return [name for name in current.proxy_search.get("former_covariates", ()) if name in proxies]
