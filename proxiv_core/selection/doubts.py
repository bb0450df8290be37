"""Warnings on proxies that the user has chosen: that they are copies, share noise, or differ between the arms.

Proxies are earlier measures of a latent trait, in two sets called the treatment side and the outcome side. The analysis
uses the covariance between the sides to correct the compliers' effect toward everyone's, so that covariance must come
from the trait alone. Two proxies *share noise* if their measurement errors are correlated. The test for that uses
*tetrads*, which compare the pair's covariance with those of two other measures of the trait (`shared_noise.py`).

Each of these faults would keep the automatic search from recommending a pair, however strong it is. The app shows the
warnings before the analysis, and the result then carries them.
"""

from collections.abc import Sequence
from itertools import product

import pandas as pd

from proxiv_core.errors import Caution, InputError, Remedy
from proxiv_core.formatting import plain_p, quoted
from proxiv_core.learning.runtime import one_blas_thread
from proxiv_core.selection.associations import Associations
from proxiv_core.selection.blinded import CovariateAdjustment, blind_study, without_proxies
from proxiv_core.selection.candidates import COPY_SHARE, Candidate, dependence, read_candidates
from proxiv_core.selection.shared_noise import POSSIBLE_LEVEL
from proxiv_core.study import Roles, Study
from proxiv_core.study.ties import Ties

# A tetrad needs four variables. Taking the treatment also depends on the trait, so it can serve as the fourth.
_MEASURES_FOR_A_TETRAD = 3

_CHOOSE_OTHERS = Remedy("Choose other proxies, from separate sources and from before assignment.")
_ALLOW_FOR_IT = "Shared noise makes the correction too small. Choose proxies from separate sources, or report"
_IF_SHARED = Remedy(
    f"{_ALLOW_FOR_IT} result.sensitivity(shared_noise=…) with the answer.",
    f"{_ALLOW_FOR_IT} the breakdown value on the Diagnostics page with the answer.",
    f"{_ALLOW_FOR_IT} the breakdown value that --diagnostics prints with the answer.",
)


@one_blas_thread()
def doubts_about(table: pd.DataFrame, study: Study, before_fitting: bool = False) -> list[Caution]:
    """Warn if two of the study's proxies are copies, or share noise. The outcome is never read.

    `before_fitting` adds a rough test of the proxies' balance, for which the analysis has a check of its own. Ties by
    construction, such as a part and its total, are not looked for here, since the study itself warns of those.
    """
    if not study.has_proxies:
        return []
    roles = study.roles
    doubts = _copies_warning(study)
    measures = _measures_of_the_trait(table, roles)
    if len(measures) < _MEASURES_FOR_A_TETRAD and not before_fitting:
        return doubts

    try:
        adjustment = CovariateAdjustment(blind_study(table, without_proxies(roles)))
    except InputError:  # a fault in rows that the analysis leaves out, which the study has warned of
        return doubts
    candidates, _ = read_candidates(table, adjustment, measures, roles.categorical)
    if len(candidates) >= _MEASURES_FOR_A_TETRAD:
        ties = Ties(adjustment.study, [candidate.variable for candidate in candidates])
        doubts += _shared_noise_warning(Associations(adjustment, candidates, ties), roles)
    if before_fitting:
        doubts += _imbalance_warning(candidates, roles)
    return doubts


def _measures_of_the_trait(table: pd.DataFrame, roles: Roles) -> list[str]:
    """List the proxies, and every other column that the roles offer as an earlier sign of the trait.

    Those are the candidates of an earlier search, the placebos (earlier columns kept for checks), and the baseline (the
    outcome before assignment).
    """
    named = {*roles.treatment_proxies, *roles.outcome_proxies, *roles.suggested_from, *roles.placebos, roles.baseline}
    return sorted(name for name in map(str, table.columns) if name in named)


def _copies_warning(study: Study) -> list[Caution]:
    if any(warning.code == "proxies_by_construction" for warning in study.warnings):
        return []
    treatment_side = [Candidate.of(proxy, study.weights) for proxy in study.treatment_proxies]
    outcome_side = [Candidate.of(proxy, study.weights) for proxy in study.outcome_proxies]
    for first, second in product(treatment_side, outcome_side):
        if dependence(first, second) > COPY_SHARE:
            cause = f"{quoted([first.name, second.name])} are doubtful proxies: one is nearly a copy of the other."
            return [Caution("proxies_are_copies", cause, "caution", _CHOOSE_OTHERS, "one proxy nearly copies another")]
    return []


def _shared_noise_warning(associations: Associations, roles: Roles) -> list[Caution]:
    """Warn of the pair across the two sides with the clearest sign of shared noise. Noise within a side is harmless."""
    tests = {
        pair: associations.shared_noise(*pair)
        for pair in product(roles.treatment_proxies, roles.outcome_proxies)
        if set(pair) <= set(associations.candidates) and not associations.ties.between(*pair)
    }
    # `sign` grades the evidence: "possible" is a hint, and "suspect" is strong. A `competing_pair` means that only an
    # odd tetrad points to noise, which is then put down to the two other measures in that tetrad.
    doubted = [
        pair for pair, noise in tests.items() if noise.sign in ("possible", "suspect") and not noise.competing_pair
    ]
    if not doubted:
        return []
    clearest = min(doubted, key=lambda pair: tests[pair].p_value)
    noise = tests[clearest]
    evidence = plain_p(noise.p_value)
    if noise.sign == "suspect":
        cause = f"The proxies {quoted(clearest)} seem to share noise. {noise.in_words()}"
        gist = f"two proxies seem to share noise ({evidence})"
        return [Caution("proxies_share_noise", cause, "caution", _IF_SHARED, gist)]

    # A mere hint is bound to turn up among many pairs, so it must survive Bonferroni's correction.
    if noise.p_value * len(tests) >= POSSIBLE_LEVEL:
        return []
    cause = (
        f"The proxies {quoted(clearest)} may share noise. {noise.in_words()} Chance alone gives such a hint in about "
        "one sound study in eight, so judge by their sources."
    )
    return [Caution("shared_noise_hint", cause, "note", gist=f"a faint hint that two proxies share noise ({evidence})")]


def _imbalance_warning(candidates: Sequence[Candidate], roles: Roles) -> list[Caution]:
    proxies = (*roles.treatment_proxies, *roles.outcome_proxies)
    for candidate in candidates:
        if candidate.name in proxies and candidate.is_unbalanced:
            cause = (
                f"The proxy '{candidate.name}' differs between the arms, which suggests that it was recorded after "
                "assignment."
            )
            return [Caution("unbalanced_proxies", cause, "caution", _CHOOSE_OTHERS, "a proxy differs between the arms")]
    return []
