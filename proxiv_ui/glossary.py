"""The terms that the app uses, each under the field's name for it, and the hover that defines one where it is used."""

import re
from functools import cache
from pathlib import Path
from urllib.parse import quote

import streamlit as st

GLOSSARY = {
    "Adjoint estimator": "The form of proximal IV that uses only the compliance bridge: it weights the compliers.",
    "AIPW": "Augmented inverse probability weighting: a way to compare two groups that uses a regression to remove "
    "noise, and weights to make the groups alike.",
    "Always-taker": "Someone who takes the treatment whether or not they are assigned to it.",
    "Anderson-Rubin set": "A confidence set for the LATE that stays valid when the instrument is weak.",
    "Arm": "One side of an experiment: those who were assigned to the treatment, or the controls, who were not.",
    "Assignment probability (π)": "A person's chance of being assigned to the treatment. It is also called the "
    "propensity.",
    "Attrition": "The loss of people from a study, so that their outcome is never recorded.",
    "Average treatment effect (ATE)": "The effect averaged over everyone in the study, as if all took the treatment.",
    "Balance": "How alike the arms were before assignment. A fair lottery leaves only chance differences.",
    "Bandwidth": "How far apart two people may be and still count as alike, as a multiple of the median distance "
    "between people. A wider kernel gives a smoother curve.",
    "Baseline": "The outcome as it was measured before assignment.",
    "Bias": "How far an estimator is from the truth, on average over many studies.",
    "Bootstrap": "Measuring uncertainty by drawing many new samples from the study's own rows.",
    "Bounds": "The lowest and highest ATE that the data allow, whatever the treatment would do for noncompliers.",
    "Break-even effect": "The effect on noncompliers at which the ATE would be zero.",
    "Breakdown value": "How far an assumption would have to fail before the conclusion changed.",
    "Bridge": "A function of a proxy that stands in for the latent trait. The outcome bridge predicts each person's "
    "effect. The compliance bridge weights the compliers, so that they look like everyone.",
    "Categorical smoothing": "How alike the kernel takes two people to be if they differ in a category. At 0 the "
    "levels are kept apart, and at 1 they are pooled.",
    "Cluster": "A group, such as a school, whose members were assigned or sampled together.",
    "Compliance bridge": "Weights, worked out from a proxy, that make the compliers look like everyone. A complier "
    "of a kind that seldom complies counts for many people.",
    "Complier": "Someone who takes the treatment if they are assigned (invited) to it, and not otherwise.",
    "Confidence interval": "A range that holds the truth in 95% of studies, if the assumptions hold. A confidence set "
    "is the same, but may be unbounded or in pieces.",
    "Confounding": "The treated and the untreated differ anyway, so their difference is not the effect.",
    "Control mean": "The average outcome of those who were not assigned to the treatment.",
    "Correlation": "How closely two things move together, from −1 to 1. Covariance is the same in their own units.",
    "Covariate": "Something recorded before assignment, such as age, that the analysis adjusts for.",
    "Coverage": "How often an interval holds the truth over many studies.",
    "Critic penalty (κ)": "A bridge is fitted against a second curve, the critic, which looks for its errors. This "
    "penalty, set as κ·n, keeps the critic smooth, so that it finds only broad errors and the bridge bends less.",
    "Cross-fitting": "Cutting the rows into folds, and scoring each fold with models fitted on the others. One such "
    "cut is a split, and several splits are averaged.",
    "Defier": "Someone who does the opposite of what they are assigned to do.",
    "Direct effect": "An effect of being assigned that does not pass through the treatment.",
    "Doubly robust": "Right if at least one of two models is right.",
    "Efficient estimator": "The paper's most precise form of proximal IV.",
    "Estimator": "A recipe for turning data into an estimate. The app also calls it a method.",
    "Exclusion restriction": "The assumption that assignment affects the outcome only through the treatment.",
    "F statistic": "How clearly two things move together, such as two proxies, or being assigned and taking the "
    "treatment. Under about 10 is weak.",
    "First stage": "How much being assigned raises the share who take the treatment. If it puts no one off, this is "
    "the share of compliers.",
    "Fixed effects": "A separate starting level in a regression for each stratum.",
    "Held-out risk": "How badly a bridge breaks its equation on rows that it was not fitted to. The bridge with the "
    "lowest risk tends to be too smooth for a good interval, so the recommended penalty is light and fixed.",
    "ICSW": "Inverse compliance score weighting, which weights compliers by their covariates alone.",
    "Instrument": "A random nudge toward the treatment, such as an invitation. Those who get it are assigned.",
    "Instrument inequalities": "A test of the instrument. If assignment puts no one off and does nothing by itself, "
    "then people who took the treatment and got a given outcome cannot be commoner in the control arm; nor can people "
    "who went without it be commoner in the assigned arm.",
    "Instrumental variables (IV)": "Methods that use an instrument (a random nudge, such as an invitation) to learn "
    "about a treatment that people may refuse.",
    "Intention to treat (ITT)": "The average effect of being assigned, whether or not people then take the treatment.",
    "Intraclass correlation": "How alike the outcomes are within a cluster.",
    "Joint test": "One test of many differences at once, such as all the rows of a balance table.",
    "Kernel": "A measure of how alike two rows are, from which a smooth curve is built.",
    "Landmarks": "The people, drawn at random, round whom a bridge's curve is built, to keep it quick. More of them "
    "allow finer detail.",
    "Latent trait": "Something unmeasured, such as drive, that moves both who complies and how much they gain.",
    "Learner": "The method that fits the regressions inside an estimator.",
    "Lee bounds": "The lowest and highest intention to treat that the data allow, when one arm lost more people.",
    "Linear bridge": "An outcome bridge that is a straight line, as in lesson 3b. The robust set assumes one.",
    "Linear marginal treatment effect": "Reaching everyone without proxies, by assuming a straight line from the "
    "keenest people to the most reluctant.",
    "Linear terms": "Straight lines in the proxies and covariates, beside a bridge's kernel. They resist the pull of "
    "the penalty.",
    "Local average treatment effect (LATE)": "The effect averaged over the compliers alone.",
    "Mean squared error (MSE)": "The average squared distance of an estimate from the truth. The RMSE is its root.",
    "Missed selection": "How much more compliers gain than noncompliers who match them in the covariates and in all "
    "that the proxies measure. Proximal IV assumes that there is none.",
    "Missing at random": "Whether a value is missing depends only on things that were recorded.",
    "Monotonicity": "The assumption that being assigned puts no one off the treatment: there are no defiers.",
    "Monte Carlo": "Testing a method by running it on many simulated studies. Each study is a replication.",
    "Naive estimator": "Comparing those who took the treatment with those who did not, at equal covariates. It ignores "
    "the lottery, so confounding misleads it.",
    "Negative control": "A column that shares the confounding, but plays no part in the effect itself.",
    "Never-taker": "Someone who goes without the treatment whether or not they are assigned to it.",
    "Noncompliance": "People do not all do as assigned. It is one-sided if the controls cannot get the treatment.",
    "Noncomplier": "Someone who does the same whether or not they are assigned: an always-taker or a never-taker. The "
    "experiment never shows what the treatment does for them.",
    "Normal scores": "Values replaced by their ranks, spaced like a bell curve, so that skew does not matter.",
    "Ordinary least squares (OLS)": "A plain regression of the outcome on the treatment, which ignores the instrument.",
    "Orthogonal moments": "Equations for the bridges that forgive small errors in an estimated assignment "
    "probability. Plug-in moments take that estimate as exact.",
    "Outcome": "What the treatment is meant to change, such as a test score.",
    "Outcome bridge": "A line or curve that predicts a person's effect from a proxy. It is learned from the compliers, "
    "and then averaged over everyone.",
    "Outcome-side proxy (W)": "The proxy from which effects are predicted. It may change the effect in its own right, "
    "but not who complies.",
    "Overlap": "Every kind of person has a fair chance of being in either arm.",
    "p-value": "How often chance alone would give a result at least this far from no difference.",
    "Percentage point": "The unit for a difference of shares: from 30% to 35% is 5 percentage points.",
    "Pilot": "A small first study, used to plan a larger one.",
    "Placebo": "A trial run on an average that we already know, such as that of a column from before assignment. The "
    "method estimates it from the compliers alone. A miss is a warning, but a pass proves nothing.",
    "Power": "The chance that a study will detect an effect of a given size.",
    "Primal estimator": "The form of proximal IV that uses only the outcome bridge: it averages predicted effects.",
    "Proximal causal learning": "A method that uses two proxies against confounding, and ignores the instrument.",
    "Proximal IV": "Using an instrument and two proxies to carry the compliers' effect over to everyone.",
    "Proxy": "An imperfect sign of a trait that no one measured, such as an old school mark for drive. It must be "
    "recorded before the lottery.",
    "Regularisation (λ)": "The penalty that pulls a bridge toward a flat line. It lowers noise, and pulls the estimate "
    "toward the LATE. It is set as λ·n, so that one value suits any number n of rows.",
    "Repeats": "How many random splits the cross-fitting is repeated on. By default splits are added, and averaged, "
    "until the seed matters little. With a set number, the median is taken.",
    "Risk ratio": "The chance of a yes-or-no outcome with the treatment, divided by its chance without.",
    "Robust set": "An interval for the ATE that stays right when the proxies are weak, by widening, if need be without "
    "limit. Its full name is the weak-proxy-robust confidence set.",
    "Sampling weight": "How many people in the population a row stands for.",
    "Seed": "The number that fixes a random draw, so that it can be repeated.",
    "Sensitivity analysis": "Working out what the answer would be if an assumption failed by a stated amount. The "
    "app's stress tests do this.",
    "Shared noise": "Error that two proxies have in common, as when both come from one questionnaire.",
    "Standard deviation (SD)": "The typical distance of a value from its average.",
    "Standard error (SE)": "How much an estimate would vary from study to study. A 95% interval reaches about two "
    "of them each way.",
    "Strata": "Groups, also called blocks, within each of which a separate lottery was held. One is a stratum.",
    "Subgroup": "A part of the study, such as the women, whose effect is estimated separately.",
    "Supposition": "What you suppose that noncompliers gain, such as half as much as compliers. The ATE follows from "
    "it, but the data cannot confirm it.",
    "Treatment": "What we want to know the effect of, such as a course. Uptake is the share who take it.",
    "Treatment-side proxy (Z)": "The proxy from which compliers' weights are worked out. It may change who complies in "
    "its own right, but not the effect.",
    "Two-stage least squares (2SLS)": "The usual regression with an instrument. It estimates a kind of LATE.",
    "Very large study": "Where an estimate heads as the study grows without end (its probability limit), worked out "
    "from the town's equations and not from a sample. Chance is gone by then, so any distance from the truth is bias. "
    "If some kinds of people almost never comply, or the proxies are weak, even a million people can fall well short "
    "of it.",
    "Wald estimator": "The intention to treat divided by the first stage. It estimates the LATE.",
    "Weak proxies": "Proxies that hardly move together, and so say little about the latent trait.",
}

_HOVER_SCRIPT = Path(__file__).with_name("definitions.js").read_text(encoding="utf-8")
_HOVER_STYLE = Path(__file__).with_name("definitions.css")
# A term inside any of these is left alone.
_NOT_PROSE = "|".join(
    [
        r"\\.",  # an escaped character
        r"\[[^\]]*\]\([^)]*\)",  # a link
        r"`[^`]*`",  # code
        r"\$\$[^$]*\$\$",  # a displayed formula
        r"\$[^$]*\$",  # a formula within a line
        r":material/\w+:",  # an icon
    ]
)
# A term is neither part of a longer word, nor a column's name, which has underscores or stands in quotes.
_WORD_START = r"(?<![\w'-])"
_WORD_END = r"(?!\w|\\_)"


def search(wanted: str) -> list[str]:
    """Return the terms that have these letters in their name, and then those that have them only in their meaning."""
    letters = wanted.strip().casefold()
    by_name = [term for term in GLOSSARY if letters in term.casefold()]
    by_meaning = [term for term, meaning in GLOSSARY.items() if letters in meaning.casefold()]
    return by_name + [term for term in by_meaning if term not in by_name]


def define(markdown: str, *names: str | tuple[str, str]) -> str:
    """Return the same Markdown, in which the first use of each named term shows its meaning on hover, focus or touch.

    A name is a term, its short form, or the start of it: "Complier", "LATE" or "Exclusion". It is found in any case
    and in the plural, and passed over if the text does not use it. A pair such as ("invitation", "Instrument") gives
    other words a term's meaning. Users' text must come through `show.text` first, as for any Markdown.

    A term becomes a link, which `definitions.js` answers. So it works wherever Streamlit shows links, and no HTML is
    allowed in. In a picture, `definedTerm` does the same.
    """
    term_spelt = _terms_by_spelling(names)
    spellings = sorted(term_spelt, key=len, reverse=True)  # so that "outcome bridge" is not taken for "outcome"
    any_spelling = "|".join(f"({_pattern(spelling)})" for spelling in spellings)  # a numbered group for each
    already_marked: set[str] = set()

    def as_link(match: re.Match[str]) -> str:
        words = match[0]
        if match.lastindex is None:  # it is no spelling, but something that is not prose
            return words
        term = term_spelt[spellings[match.lastindex - 1]]
        if term in already_marked:
            return words
        already_marked.add(term)
        shortest_name = _names_of(term)[-1]
        return f"[{words}](#term-{quote(shortest_name)})"

    return re.sub(rf"{_NOT_PROSE}|{_WORD_START}(?:{any_spelling}){_WORD_END}", as_link, markdown)


def answer_hovers() -> None:
    """Mount the script that shows the meaning of any term on the page. The shell calls this once."""
    meanings = {name: (term, meaning) for term, meaning in GLOSSARY.items() for name in _names_of(term)}
    st.html(_HOVER_STYLE)
    component = st.components.v2.component("definitions", js=_HOVER_SCRIPT)
    component(key="definitions", data=meanings)


def _terms_by_spelling(names: tuple[str | tuple[str, str], ...]) -> dict[str, str]:
    """Return the glossary's term for each of the words that `define` should look for."""
    term_spelt = {}
    for name in names:
        if isinstance(name, str):
            term = _term_named(name)
            for spelling in (name, *_names_of(term)):
                term_spelt[spelling] = term
        else:
            other_words, term_name = name
            term_spelt[other_words] = _term_named(term_name)
    return term_spelt


def _names_of(term: str) -> list[str]:
    """Return a term's long name, and then its short form if it has one in brackets."""
    return term.removesuffix(")").split(" (")


@cache
def _term_named(name: str) -> str:
    """Return the term that has this name, or else the first that starts with it."""
    for term in GLOSSARY:
        if name in _names_of(term):
            return term
    for term in GLOSSARY:
        if term.startswith(name):
            return term
    raise KeyError(f"The glossary has no term named {name!r}.")


def _pattern(spelling: str) -> str:
    """Return a regular expression for these words, in the singular or the plural."""
    letters = re.escape(spelling).replace(r"\-", r"\\?-")  # `show.text` may have put a backslash before a hyphen
    if spelling.isupper():  # a short form keeps its case, since "late" is no LATE
        return f"{letters}s?"
    if letters.endswith("y"):
        return f"(?i:{letters[:-1]}(?:y|ies))"
    return f"(?i:{letters}s?)"
