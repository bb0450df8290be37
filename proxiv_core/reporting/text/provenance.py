"""What made a result: the file, steps, roles and settings, under names that people read."""

from collections.abc import Collection, Sequence
from dataclasses import replace

from proxiv_core.result import Result
from proxiv_core.saved import SavedAnalysis
from proxiv_core.settings import SIDES, Settings
from proxiv_core.study.role_table import ROLES, columns_of
from proxiv_core.study.roles import QUESTIONS, Roles
from proxiv_core.tables.steps import Step

_ANSWERS = {True: "Yes", False: "No", None: "Not answered"}
_NAMES = {"wald_adjusts_for_proxies": "Wald adjusts for the proxies", "missing": "missing values"}
_VALUES = {
    "held_out": "held-out",
    "plug_in": "plug-in",
    "auto": "automatic",
    "drop": "any are dropped",
    "adjust": "adjusted for",
}


def named_settings(current: Settings) -> dict[str, Settings]:
    """The presets. The seed, and what is done about missing values, are no part of one."""
    presets = {"Recommended": Settings(), "As in the paper": Settings.paper()}
    return {name: replace(preset, seed=current.seed, missing=current.missing) for name, preset in presets.items()}


def provenance(result: Result, analysis: SavedAnalysis | None = None) -> str:
    """The file and steps are known only from `analysis`."""
    roles = result.roles
    named = _columns_by_title(roles)
    # The sentences name these two already, unless they call them something else.
    if result.words.outcome == roles.outcome:
        del named["Outcome"]
    if result.words.treatment == roles.treatment:
        del named["Treatment"]
    parts: dict[str, object] = {title: ", ".join(columns) for title, columns in named.items()}
    parts |= {
        "Covariates": parts["Covariates"] or "none",
        "Assignment probability": None if roles.strata else roles.propensity or "estimated",
        "Weights": _weights(roles),
        "Proxies": None if result.study.has_proxies else "none",
        "Latent trait": roles.trait,
        "Blank uptake among controls": "untreated" if roles.blank_controls_untreated else None,
        "Missing values": "adjusted for" if result.settings.missing == "adjust" else None,
        "Settings": f"{_describe(result.settings)}, seed {result.settings.seed}",
    }
    lines = [f"{name}: {value}." for name, value in parts.items() if value]
    if analysis:
        lines = [f"File: {analysis.file_name}.", f"Steps: {_steps(analysis) or 'none'}.", *lines]
    return " ".join(lines)


def choices(result: Result, analysis: SavedAnalysis | None, shared: Collection[Step]) -> dict[str, str]:
    """The data and roles behind a run, under the same names for every run. `shared` steps are left out."""
    roles = result.roles
    found = {
        "file": analysis and analysis.file_name,
        "reading options": analysis
        and ", ".join(f"{name} = {value}" for name, value in vars(analysis.options).items() if value is not None),
        "other steps" if shared else "steps": analysis and _steps(analysis, shared),
        **{title.lower(): ", ".join(sorted(columns)) for title, columns in _columns_by_title(roles).items()},
        "assignment probability": roles.propensity or "not stated",
        "weights": _weights(roles),
        "blank uptake among controls": "untreated" if roles.blank_controls_untreated else "missing",
        "categorical": ", ".join(sorted(roles.categorical)),
        "counts as 1": ", ".join(f"{name} = {level}" for name, level in sorted(roles.counts_as_one.items())),
        **{f"“{question}”": _ANSWERS[roles.confirmed.get(key)].lower() for key, question in QUESTIONS.items()},
        "rows": f"{result.n_used:,}",
    }
    return {name: str(value or "none") for name, value in found.items()}


def _columns_by_title(roles: Roles) -> dict[str, list[str]]:
    return {role.title: columns_of(getattr(roles, role.field)) for role in ROLES.values()}


def _weights(roles: Roles) -> str | None:
    return f"{roles.weights}, as counts" if roles.weights_are_counts else roles.weights


def settings_of_each(settings: Sequence[Settings]) -> list[dict[str, str]]:
    """Knob by knob; but runs that start from different presets differ in too many, and are named by those."""
    knobs = [readable_settings(each) for each in settings]
    if len({_nearest_preset(each)[0] for each in settings}) == 1:
        return knobs
    return [
        {"settings": _describe(each)} | {name: found[name] for name in ("seed", _NAMES["missing"])}
        for each, found in zip(settings, knobs, strict=True)
    ]


def level_counted(result: Result) -> str | None:
    """The outcome's level that counts as 1; None for a number that is taken as it stands."""
    coding = result.study.codings.get(result.roles.outcome)
    return coding.one if coding else None


def readable_settings(settings: Settings, bridges: bool = True) -> dict[str, str]:
    knobs = {_NAMES.get(name, name): value for name, value in vars(settings).items() if name not in SIDES}
    for side in SIDES if bridges else ():
        knobs |= {f"{side} {name}": value for name, value in vars(getattr(settings, side)).items()}
    return {name.replace("_", " "): _readable(value) for name, value in knobs.items()}


def _readable(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return "as many as needed" if value is None else _VALUES.get(str(value), str(value))


def _steps(analysis: SavedAnalysis, left_out: Collection[Step] = ()) -> str:
    return " ".join(step.describe() for step in analysis.steps if step not in left_out).rstrip(".")


def _describe(settings: Settings) -> str:
    name, changes = _nearest_preset(settings)
    return f"Chosen by hand ({name}, but {', '.join(changes)})" if changes else name


def chosen_by_hand(settings: Settings) -> str:
    """A sentence for the methods; empty for a preset."""
    name, changes = _nearest_preset(settings)
    if not changes:
        return ""
    others = "as ProxIV recommends" if name == "Recommended" else "as in ProxIV's preset for the paper"
    return (
        f"Some settings were chosen by hand ({', '.join(changes)}), and the intervals do not allow for that choice. "
        f"The others were {others}."
    )


def _nearest_preset(settings: Settings) -> tuple[str, list[str]]:
    """Its name, and how the settings differ from it."""
    given = readable_settings(settings)
    differences = {
        name: [f"{knob} = {given[knob]}" for knob, value in readable_settings(preset).items() if given[knob] != value]
        for name, preset in named_settings(settings).items()
    }
    return min(differences.items(), key=lambda item: len(item[1]))
