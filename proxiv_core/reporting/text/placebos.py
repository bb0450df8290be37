"""The placebos in words and as a table. `inference/placebos.py` estimates them.

A placebo is a column whose mean among everyone is known. The correction that carries the effect from compliers to
everyone is tried on it, and "misses" if it does not recover that mean from the compliers alone. Where the answer is
only a range there is no such correction, and a placebo shows only whether compliers differ from everyone.
"""

import pandas as pd

from proxiv_core.fitting.scores import Estimate
from proxiv_core.formatting import joined, listed, plain
from proxiv_core.inference.placebos import Placebo, worst_of
from proxiv_core.result import Result

MEANING = (
    "A placebo is a column from before assignment, whose mean among everyone is known. The correction that carries the "
    "effect from compliers to everyone can be tried on it: does it recover that mean from the compliers alone?"
)
_SOURCES = {
    "placebo": "Named placebo",
    "baseline": "Baseline",
    "outcome": "Known from one arm",
    "covariate": "Covariate left out",
}
_SIGNIFICANCE = 0.05  # the level at which a 95% interval leaves out zero


def paragraph(result: Result) -> str:
    """What the placebos show. It is empty if there are none and the user named none."""
    placebos = result.diagnostics.all_placebos
    if not placebos:
        return placebo_headline(result) if result.roles.placebos else ""
    sentences = [
        "A placebo is a column whose mean among everyone is known, so compliers can be compared with everyone on it.",
        placebo_headline(result),
    ]
    if names := [name_of(placebo) for placebo in standing_out(result)]:
        subject = "It is" if len(names) == 1 else "They are"
        sentences.append(f"{subject} {listed(names)}.")
    if worst := benchmark(result) or worst_of(placebos):
        before = plain(worst.before.estimate, worst.after.std_error)
        sentences.append(
            f"In {name_of(worst)}, compliers lie {before} standard deviations from everyone before the correction, "
            f"and {_in_figures(worst.after)} after it."
        )
    return joined(*sentences, placebo_caveats(result))


def placebo_headline(result: Result) -> str:
    """A sentence on how many placebos stand out, or on why none can be tried."""
    placebos = result.diagnostics.all_placebos
    if not placebos:
        if not result.effects.has_strong_instrument:
            return "No placebo can be tried, because the instrument is weak."
        if not result.effects.has_noncompliers:
            return "No placebo can be tried, because nearly everyone complies."
        return "No placebo can be tried, because no covariate or named placebo varies."
    noun = "placebo" if len(placebos) == 1 else "placebos"
    count = f"{len(standing_out(result)) or 'none'} of {len(placebos)} {noun}"
    if result.verdict.estimate:
        return f"The correction clearly misses the known mean of {count}."
    subject = "Given the covariates, compliers" if result.study.covariates else "Compliers"
    return f"{subject} clearly differ from everyone in {count}."


def placebo_caveats(result: Result) -> str:
    """What the count in the headline does and does not show."""
    if not result.verdict.estimate:
        if standing_out(result):
            return "That breaks no assumption, but the LATE may be a poor guide to the ATE."
        return "They may still gain more or less than others."
    sentences = []
    not_missed = [placebo for placebo in result.diagnostics.all_placebos if not placebo.missed]
    if any(placebo.after.p_value < _SIGNIFICANCE for placebo in not_missed):
        sentences.append(
            "An interval that only just leaves out zero is not counted, because among several placebos some will do "
            "that by chance."
        )
    if any(placebo.source == "covariate" for placebo in standing_out(result)):
        sentences.append(
            "A covariate is already in the model, so its miss shows only what a similar column would do if it had not "
            "been recorded."
        )
    sentences.append(
        "A placebo is a benchmark, not a test: the effect need not vary as the placebo does, so passing proves nothing."
    )
    return joined(*sentences)


def methods_sentence(result: Result) -> str:
    """What was done, for a paper. It is empty unless the proxies gave an estimate."""
    placebos = result.diagnostics.all_placebos
    if not (result.verdict.estimate and placebos):
        return ""
    variables = "variable whose mean is" if len(placebos) == 1 else "variables whose means are"
    n_covariates = sum(placebo.source == "covariate" for placebo in placebos)
    of_which = f", of which {n_covariates} came from leaving out a covariate" if n_covariates else ""
    n_missed = sum(placebo.missed for placebo in placebos)
    return (
        f"As placebos, we applied the same correction to {len(placebos)} {variables} known{of_which}; allowing for "
        f"their number, it missed {n_missed or 'none'}."
    )


def corrected(result: Result, placebo: Placebo) -> Estimate:
    """How far compliers lie from everyone, after as much correction as the answer supports."""
    return placebo.after if result.verdict.estimate else placebo.by_covariates


def stands_out(result: Result, placebo: Placebo) -> bool:
    """Whether the correction misses it; or, where the answer is a range, whether compliers clearly differ in it."""
    if result.verdict.estimate:
        return placebo.missed
    return placebo.by_covariates.p_value < _SIGNIFICANCE


def standing_out(result: Result) -> list[Placebo]:
    return [placebo for placebo in result.diagnostics.all_placebos if stands_out(result, placebo)]


def benchmark(result: Result) -> Placebo | None:
    """The worst placebo, as a measure of what the model may miss. Covariates do not count, since they are in it."""
    return worst_of([placebo for placebo in result.diagnostics.all_placebos if placebo.source != "covariate"])


def name_of(placebo: Placebo) -> str:
    """A placebo's name within a sentence."""
    if placebo.source == "outcome":
        return f"the {placebo.level} outcome"
    if placebo.level:
        return f"'{placebo.name}' = '{placebo.level}'"
    return f"'{placebo.name}'"


def row_label(result: Result, placebo: Placebo) -> tuple[str, str]:
    """A placebo's label in a table or a figure, and what kind of placebo it is."""
    names = result.words.names
    if placebo.source == "outcome":
        label = f"{placebo.level.capitalize()} outcome"
    elif placebo.level:
        label = names.group(placebo.name, placebo.level)
    else:
        label = names.column(placebo.name)
    return label, _SOURCES[placebo.source]


def placebo_table(result: Result) -> pd.DataFrame:
    """The compliers' mean less everyone's, in standard deviations and with 95% intervals, as text."""
    placebos = result.diagnostics.all_placebos
    labels = [row_label(result, placebo) for placebo in placebos]
    columns = {
        "Source": [source for _, source in labels],
        "Uncorrected": [_in_figures(placebo.before) for placebo in placebos],
        "With the covariates": [_in_figures(placebo.by_covariates) for placebo in placebos],
    }
    if result.verdict.estimate:
        columns["With the proxies too"] = [_in_figures(placebo.after) for placebo in placebos]
    index = pd.Index([label for label, _ in labels], name="Compliers less everyone, in SDs")
    return pd.DataFrame(columns, index=index)


def _in_figures(difference: Estimate) -> str:
    estimate = plain(difference.estimate, difference.std_error)
    low = plain(difference.ci_low, difference.std_error)
    high = plain(difference.ci_high, difference.std_error)
    return f"{estimate} ({low} to {high})"
