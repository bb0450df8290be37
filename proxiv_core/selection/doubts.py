"""What would keep a study's own proxies from being recommended, however strong they are.

The Roles page shows these doubts before the analysis, and the result then carries them.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import product

import pandas as pd

from proxiv_core.errors import Caution, InputError, Remedy
from proxiv_core.formatting import plain_p, quoted
from proxiv_core.learning.runtime import one_blas_thread
from proxiv_core.selection.candidates import (
    COPY_SHARE,
    Adjustment,
    Candidate,
    blind_study,
    dependence,
    read_candidates,
)
from proxiv_core.selection.pairs import BALANCE_LEVEL
from proxiv_core.selection.shared_noise import POSSIBLE_LEVEL, Associations
from proxiv_core.study import Roles, Study
from proxiv_core.study.construction import Ties

_CHOOSE_OTHERS = Remedy("Choose other proxies, from separate sources and from before assignment.")
_ALLOW_FOR_IT = "Shared noise makes the correction too small. Choose proxies from separate sources, or report"
_IF_SHARED = Remedy(
    f"{_ALLOW_FOR_IT} result.sensitivity(shared_noise=…) with the answer.",
    f"{_ALLOW_FOR_IT} the breakdown value on the Diagnostics page with the answer.",
    f"{_ALLOW_FOR_IT} the breakdown value that --diagnostics prints with the answer.",
)


@one_blas_thread()
def doubts_about(table: pd.DataFrame, study: Study, before_fitting: bool = False) -> list[Caution]:
    """That two proxies are copies, or share noise. The outcome is never read.

    `before_fitting` adds a rough test of the proxies' balance, which the analysis has a check of its own for. Ties by
    construction are not among the doubts, since the study itself warns of those.
    """
    if not study.has_proxies:
        return []
    doubts = _copies(study)
    measures = _measures(table, study.roles)
    if len(measures) < 3 and not before_fitting:  # shared noise shows only against a third measure
        return doubts
    without_proxies = replace(study.roles, treatment_proxies=(), outcome_proxies=(), placebos=(), suggested_from=())
    try:
        adjustment = Adjustment(blind_study(table, without_proxies))
    except InputError:  # a fault in rows that the analysis leaves out, which the study has warned of
        return doubts
    candidates, _ = read_candidates(table, adjustment, measures, study.roles.categorical)
    if len(candidates) >= 3:
        ties = Ties(adjustment.study, [each.variable for each in candidates])
        doubts += _shared_noise(Associations(adjustment, candidates, ties), study.roles)
    if before_fitting:
        doubts += _imbalance(candidates, study.roles)
    return doubts


def _measures(table: pd.DataFrame, roles: Roles) -> list[str]:
    """The proxies, and every other column that the roles offer as an earlier sign of the trait."""
    named = {*roles.treatment_proxies, *roles.outcome_proxies, *roles.suggested_from, *roles.placebos, roles.baseline}
    return sorted(name for name in map(str, table.columns) if name in named)


def _copies(study: Study) -> list[Caution]:
    if any(warning.code == "proxies_by_construction" for warning in study.warnings):
        return []
    treatment_side = [Candidate.of(proxy, study.weights) for proxy in study.treatment_proxies]
    outcome_side = [Candidate.of(proxy, study.weights) for proxy in study.outcome_proxies]
    for first, second in product(treatment_side, outcome_side):
        if dependence(first, second) > COPY_SHARE:
            cause = f"{quoted([first.name, second.name])} are doubtful proxies: one is nearly a copy of the other."
            return [Caution("proxies_are_copies", cause, "caution", _CHOOSE_OTHERS, "one proxy nearly copies another")]
    return []


def _shared_noise(associations: Associations, roles: Roles) -> list[Caution]:
    """For the pair across the two sides that shows the clearest sign. Noise within one side does no harm."""
    tests = {
        pair: associations.shared_noise(*pair)
        for pair in product(roles.treatment_proxies, roles.outcome_proxies)
        if set(pair) <= set(associations.candidates) and not associations.ties.between(*pair)
    }
    # Where most comparisons clear a pair, the noise that remains is that of the two `rivals`.
    doubted = [pair for pair, noise in tests.items() if noise.sign in ("possible", "suspect") and not noise.rivals]
    if not doubted:
        return []
    pair = min(doubted, key=lambda pair: tests[pair].p_value)
    noise = tests[pair]
    evidence = plain_p(noise.p_value)
    if noise.sign == "suspect":
        cause = f"The proxies {quoted(pair)} seem to share noise. {noise.in_words()}"
        gist = f"two proxies seem to share noise ({evidence})"
        return [Caution("proxies_share_noise", cause, "caution", _IF_SHARED, gist)]
    # A mere hint is bound to turn up among many pairs, so it must survive Bonferroni's correction.
    if noise.p_value * len(tests) >= POSSIBLE_LEVEL:
        return []
    cause = (
        f"The proxies {quoted(pair)} may share noise. {noise.in_words()} Chance alone gives such a hint in about one "
        "sound study in eight, so judge by their sources."
    )
    return [Caution("shared_noise_hint", cause, "note", gist=f"a faint hint that two proxies share noise ({evidence})")]


def _imbalance(candidates: Sequence[Candidate], roles: Roles) -> list[Caution]:
    proxies = (*roles.treatment_proxies, *roles.outcome_proxies)
    unbalanced = [each.name for each in candidates if each.name in proxies and each.balance_p < BALANCE_LEVEL]
    if not unbalanced:
        return []
    cause = f"The proxy '{unbalanced[0]}' differs between the arms, as anything recorded after assignment may."
    return [Caution("unbalanced_proxies", cause, "caution", _CHOOSE_OTHERS, "a proxy differs between the arms")]
