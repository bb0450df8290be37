"""What made a result: the file, steps, roles and settings, under names that people read.

A `Result` knows only its roles and settings. The file and the steps come from a `SavedAnalysis`, where there is one.
"""

from collections.abc import Collection, Sequence
from dataclasses import replace

from proxiv_core.result import Result
from proxiv_core.saved import SavedAnalysis
from proxiv_core.settings import SIDES, Settings
from proxiv_core.study.role_table import ROLES, columns_of
from proxiv_core.study.roles import QUESTIONS, Roles
from proxiv_core.tables.steps import Step

_ANSWERS = {True: "yes", False: "no", None: "not answered"}
# Settings and their values, where the name in the code would not be understood.
_SETTING_NAMES = {"wald_adjusts_for_proxies": "Wald adjusts for the proxies", "missing": "missing values"}
_VALUE_NAMES = {
    "held_out": "held-out",
    "plug_in": "plug-in",
    "auto": "automatic",
    "drop": "any are dropped",
    "adjust": "adjusted for",
}


def provenance(result: Result, analysis: SavedAnalysis | None = None) -> str:
    """A short paragraph that lists the file, steps, roles and settings."""
    roles = result.roles
    entries: dict[str, object] = {}
    if analysis:
        entries["File"] = analysis.file_name
        entries["Steps"] = _steps(analysis) or "none"
    for title, columns in _columns_by_role(roles).items():
        entries[title] = ", ".join(columns)
    # The answer names these two columns already, unless it calls them by a label.
    if result.words.outcome == roles.outcome:
        del entries["Outcome"]
    if result.words.treatment == roles.treatment:
        del entries["Treatment"]
    entries |= {
        "Covariates": entries["Covariates"] or "none",
        "Assignment probability": None if roles.strata else roles.propensity or "estimated",
        "Weights": _weights(roles),
        "Proxies": None if result.study.has_proxies else "none",
        "Latent trait": roles.trait,
        "Blank uptake among controls": "untreated" if roles.blank_controls_untreated else None,
        "Missing values": "adjusted for" if result.settings.missing == "adjust" else None,
        "Settings": f"{_preset_and_changes(result.settings)}, seed {result.settings.seed}",
    }
    return " ".join(f"{name}: {value}." for name, value in entries.items() if value)


def choices(result: Result, analysis: SavedAnalysis | None, shared_steps: Collection[Step]) -> dict[str, str]:
    """The data and roles behind a run, under the same keys for every run, so that runs can be compared."""
    roles = result.roles
    steps_key = "other steps" if shared_steps else "steps"
    chosen: dict[str, object] = dict.fromkeys(("file", "reading options", steps_key))
    if analysis:
        options = [f"{name} = {value}" for name, value in vars(analysis.options).items() if value is not None]
        chosen["file"] = analysis.file_name
        chosen["reading options"] = ", ".join(options)
        chosen[steps_key] = _steps(analysis, left_out=shared_steps)
    for title, columns in _columns_by_role(roles).items():
        chosen[title.lower()] = ", ".join(sorted(columns))
    chosen |= {
        "assignment probability": roles.propensity or "not stated",
        "weights": _weights(roles),
        "blank uptake among controls": "untreated" if roles.blank_controls_untreated else "missing",
        "categorical": ", ".join(sorted(roles.categorical)),
        "counts as 1": ", ".join(f"{name} = {level}" for name, level in sorted(roles.counts_as_one.items())),
    }
    for key, question in QUESTIONS.items():
        chosen[f"“{question}”"] = _ANSWERS[roles.confirmed.get(key)]
    chosen["rows"] = f"{result.n_used:,}"
    return {name: str(value or "none") for name, value in chosen.items()}


def level_counted(result: Result) -> str | None:
    """The outcome's level that counts as 1, or None if the outcome is a number that is taken as it stands."""
    coding = result.study.codings.get(result.roles.outcome)
    return coding.one if coding else None


def _columns_by_role(roles: Roles) -> dict[str, list[str]]:
    return {role.title: columns_of(getattr(roles, role.field)) for role in ROLES.values()}


def _weights(roles: Roles) -> str | None:
    return f"{roles.weights}, as counts" if roles.weights_are_counts else roles.weights


def _steps(analysis: SavedAnalysis, left_out: Collection[Step] = ()) -> str:
    sentences = [step.describe() for step in analysis.steps if step not in left_out]
    return " ".join(sentences).rstrip(".")


def named_settings(current: Settings) -> dict[str, Settings]:
    """The presets by name. They keep the current seed and treatment of missing values, which no preset decides."""
    presets = {"Recommended": Settings(), "As in the paper": Settings.paper()}
    return {name: replace(preset, seed=current.seed, missing=current.missing) for name, preset in presets.items()}


def readable_settings(settings: Settings, with_bridges: bool = True) -> dict[str, str]:
    """Each setting's name and value in words."""
    values = {_SETTING_NAMES.get(name, name): value for name, value in vars(settings).items() if name not in SIDES}
    if with_bridges:
        for side in SIDES:
            bridge = getattr(settings, side)
            values |= {f"{side} {name}": value for name, value in vars(bridge).items()}
    return {name.replace("_", " "): _readable_value(value) for name, value in values.items()}


def settings_to_compare(all_settings: Sequence[Settings]) -> list[dict[str, str]]:
    """Several runs' settings in words, under the same keys.

    Runs that start from different presets differ in too many settings to list, so they are described by their presets.
    """
    presets = {_nearest_preset(settings) for settings in all_settings}
    if len(presets) == 1:
        return [readable_settings(settings) for settings in all_settings]
    return [
        {
            "settings": _preset_and_changes(settings),
            "seed": _readable_value(settings.seed),
            _SETTING_NAMES["missing"]: _readable_value(settings.missing),
        }
        for settings in all_settings
    ]


def chosen_by_hand(settings: Settings) -> str:
    """A sentence for the methods on the settings that differ from a preset's. It is empty if none does."""
    preset = _nearest_preset(settings)
    changes = _changes_from(preset, settings)
    if not changes:
        return ""
    others = "as ProxIV recommends" if preset == "Recommended" else "as in ProxIV's preset for the paper"
    return (
        f"Some settings were chosen by hand ({', '.join(changes)}), and the intervals do not allow for that choice. "
        f"The others were {others}."
    )


def _readable_value(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if value is None:
        return "as many as needed"
    return _VALUE_NAMES.get(str(value), str(value))


def _preset_and_changes(settings: Settings) -> str:
    preset = _nearest_preset(settings)
    changes = _changes_from(preset, settings)
    return f"Chosen by hand ({preset}, but {', '.join(changes)})" if changes else preset


def _nearest_preset(settings: Settings) -> str:
    """The name of the preset from which the fewest settings differ."""
    return min(named_settings(settings), key=lambda preset: len(_changes_from(preset, settings)))


def _changes_from(preset: str, settings: Settings) -> list[str]:
    """Each setting that differs from the named preset's, as "name = value"."""
    chosen = readable_settings(settings)
    usual = readable_settings(named_settings(settings)[preset])
    return [f"{name} = {chosen[name]}" for name in usual if chosen[name] != usual[name]]
