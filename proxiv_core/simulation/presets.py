"""Scenarios that each teach one point, told of the lessons' town: the latent trait is drive, and the covariate age."""

from dataclasses import dataclass

from proxiv_core.settings import Settings
from proxiv_core.simulation.world import World

# One split and a short bootstrap, so that a slider answers at once.
QUICK = Settings(repeats=1, bootstrap_draws=100)


@dataclass(frozen=True)
class Preset:
    """A scenario's name on the page, its world, and the `point` that it teaches."""

    title: str
    world: World
    point: str


PRESETS = {
    "paper": Preset(
        "The paper's town",
        World(),
        "Those who gain most also comply most, so the LATE is above the ATE. The proxies close that gap. "
        "This is the simulation in the paper behind ProxIV.",
    ),
    "no_gap": Preset(
        "No gap",
        World(trait_compliance=0.0, covariate_compliance=0.0),
        "Effects vary, but compliers are a random sample of everyone. The LATE and the ATE are then the same.",
    ),
    "opposite_signs": Preset(
        "Opposite signs",
        World(
            average_effect=0.5,
            trait_effect=-2.0,
            trait_compliance=1.2,
            covariate_compliance=0.0,
            complier_share=0.45,
            treatment_proxy_strength=0.8,
            outcome_proxy_strength=0.8,
        ),
        "The reluctant gain most. On average the course harms the compliers, and yet would help the town.",
    ),
    "missed_trait": Preset(
        "We lose: a trait that the proxies miss",
        World(
            trait_effect=2.0,
            trait_compliance=1.0,
            treatment_proxy_strength=0.8,
            outcome_proxy_strength=0.8,
            missed_trait=0.6,
        ),
        "Spare time matters as well as drive, and neither proxy measures it, so they close only part of the gap.",
    ),
    "no_confounding": Preset(
        "We lose: nothing to correct",
        World(confounding=0.0, trait_effect=0.0, trait_compliance=0.0, one_sided=True),
        "No latent trait is at work, so ignoring the lottery is right too, and gives a shorter interval.",
    ),
    "weak_proxies": Preset(
        "We lose: weak proxies",
        World(trait_effect=2.0, trait_compliance=1.0, treatment_proxy_strength=0.1, outcome_proxy_strength=0.1),
        "The mark and the rating are nearly all noise. The estimate of the ATE drifts toward the LATE, unless the "
        "study is enormous.",
    ),
    "shared_noise": Preset(
        "We lose: shared proxy noise",
        World(trait_effect=2.0, trait_compliance=1.0, shared_noise=0.6),
        "The teacher saw the mark before giving the rating. The proxies look strong, and yet close only part of the "
        "gap.",
    ),
    "direct_effect": Preset(
        "We lose: a direct effect",
        World(direct_effect=0.5),
        "The invitation raises scores by itself, which breaks the exclusion restriction. The estimates of the LATE "
        "and the ATE both credit that to the course.",
    ),
    "defiers": Preset(
        "We lose: defiers",
        World(defiers=0.15, treatment_proxy_strength=0.8, outcome_proxy_strength=0.8),
        "Some come only if they are not invited, which breaks monotonicity, and the course harms them. The estimates "
        "of the LATE and the ATE are both too high.",
    ),
    "never_comply": Preset(
        "We lose: some never comply",
        World(never_comply=0.3, treatment_proxy_strength=0.8, outcome_proxy_strength=0.8),
        "One group would never take the course, nor gain from it. The LATE is still right, but the estimate of the "
        "ATE lends that group an effect that it does not have.",
    ),
}
