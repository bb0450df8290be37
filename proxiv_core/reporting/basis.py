"""What made a result, in a few lines: the file, steps, roles and settings."""

from dataclasses import replace

from proxiv_core.result import Result
from proxiv_core.saved import SavedAnalysis
from proxiv_core.settings import SIDES, Settings
from proxiv_core.study import summary


def named_settings(current: Settings) -> dict[str, Settings]:
    """The presets. The seed, and what is done about missing values, are no part of one."""
    presets = {"Recommended": Settings(), "As in the paper": Settings.paper()}
    return {name: replace(preset, seed=current.seed, missing=current.missing) for name, preset in presets.items()}


def basis(result: Result, analysis: SavedAnalysis | None = None) -> str:
    """The file and steps are known only from `analysis`."""
    roles = result.roles
    propensity = summary.facts(result.study)["Propensity"]
    parts = {
        "Instrument": roles.instrument,
        "Proxies": f"{', '.join(roles.treatment_proxies)} (treatment side); "
        f"{', '.join(roles.outcome_proxies)} (outcome side)",
        "Covariates": ", ".join(roles.covariates) or "none",
        "Propensity": propensity + (f" of {', '.join(roles.strata)}" if roles.strata else ""),
        "Clusters": roles.cluster,
        "Weights": roles.weights,
        "Settings": f"{_describe(result.settings)}, seed {result.settings.seed}",
    }
    lines = [f"{name}: {value}." for name, value in parts.items() if value]
    if analysis:
        steps = " ".join(step.describe() for step in analysis.steps) or "none."
        lines = [f"File: {analysis.file_name}.", f"Steps: {steps}", *lines]
    return " ".join(lines)


def _describe(settings: Settings) -> str:
    """A preset's name; or how the settings differ from the nearer preset."""
    given = _flat(settings)
    differences = {
        name: [f"{knob} = {given[knob]}" for knob, value in _flat(preset).items() if given[knob] != value]
        for name, preset in named_settings(settings).items()
    }
    name, changes = min(differences.items(), key=lambda item: len(item[1]))
    return f"Custom ({name}, but {', '.join(changes)})" if changes else name


def _flat(settings: Settings) -> dict[str, object]:
    knobs = {name: value for name, value in vars(settings).items() if name not in SIDES}
    knobs |= {f"{side} {name}": value for side in SIDES for name, value in vars(getattr(settings, side)).items()}
    return {name.replace("_", " "): value for name, value in knobs.items()}
