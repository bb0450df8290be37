"""The Playground's opening town, and the five ways to break an assumption in it.

`benchmarks/breaks.py` measures how often each one's study misses the truth, and how often the checks notice.
"""

from dataclasses import dataclass, replace
from typing import Any

from proxiv_core.simulation.limits import limits
from proxiv_core.simulation.world import World, noise_correlation

# In the paper's town drive causes a gap of only 0.2, so proxies that fail altogether are hard to tell from chance.
# Here it causes 0.7, and age none: with either of the first two knobs at zero, the LATE is the ATE.
OPENING_TOWN = World(
    trait_effect=2.0,
    trait_compliance=1.0,
    covariate_compliance=0.0,
    treatment_proxy_strength=0.7,
    outcome_proxy_strength=0.7,
)
OPENING_SIZE = 5000
VISIBLE_BIAS = 0.3  # points: about three standard errors of proximal IV, in the opening town's study
_NOISE_STEP = 0.05  # that of its slider


@dataclass(frozen=True)
class Break:
    """One knob of `World` that breaks an assumption.

    Attributes
    ----------
    button, slider, story
        Its name on the page, the label of its size, and what happens in the town.
    size
        Where its first click puts it: a judgement, at which nine studies in ten or more miss the truth.
    needs
        The knobs without which it does little harm.
    signs
        The codes of the warnings that it can cause. Any other warning is about something else, or is a false alarm.
    """

    button: str
    slider: str
    story: str
    size: float
    needs: tuple[str, ...] = ()
    signs: tuple[str, ...] = ()


_DRIVE_MATTERS = ("trait_effect", "trait_compliance")
# A missed trait and shared noise give data of the same form, so they have the same signs. `known_mean_missed` is not
# among them, since a sound town can get it too.
_FAILING_PROXIES = ("placebo_missed", "proxies_share_noise")
_INVALID_INSTRUMENT = ("instrument_inequality", "effect_without_uptake", "outside_bounds", "implausible_estimate")

WAYS_TO_BREAK = {
    "missed_trait": Break(
        "Proxies miss a trait",
        "Share that the proxies miss",
        "Spare time also makes people come and gain, and neither proxy measures it. At equal drive, the ringed people "
        "gain more and comply more.",
        size=0.7,
        needs=_DRIVE_MATTERS,
        signs=_FAILING_PROXIES,
    ),
    "shared_noise": Break(
        "Proxies share noise",
        "Share that is shared noise",
        "The teacher saw the mark before giving the rating, so their errors go together (the red cloud). This shared "
        "noise makes the proxies seem to measure drive better than they do.",
        size=0.45,
        needs=(*_DRIVE_MATTERS, "outcome_proxy_strength", "treatment_proxy_strength"),
        signs=(*_FAILING_PROXIES, "proxies_are_copies"),
    ),
    "direct_effect": Break(
        "The invitation itself helps",
        "The invitation's own effect",
        "The invitation changes scores even without the course, which breaks the exclusion restriction. That is "
        "plainest in the people with arrows, who attend or stay away whether or not they are invited.",
        size=0.3,
        signs=_INVALID_INSTRUMENT,
    ),
    "defiers": Break(
        "Some do the opposite",
        "Share who do the opposite",
        "Defiers come only if they are not invited, which breaks monotonicity. For them the course's effect is "
        "reversed, too.",
        size=0.1,
        needs=("average_effect",),
        signs=_INVALID_INSTRUMENT,
    ),
    "never_comply": Break(
        "A group has no compliers",
        "Share in that group",
        "One group knows the subject already, so none of them would come or gain. Other never-takers resemble some "
        "compliers, who can stand for them, but no complier resembles these.",
        size=0.4,
        needs=("average_effect",),
    ),
}


def broken_knobs(world: World) -> list[str]:
    return [knob for knob in WAYS_TO_BREAK if getattr(world, knob)]


def turned(world: World, knob: str, value: Any) -> World:
    """Turn one knob of a world. Strong proxies have little noise to share, so that share may have to fall."""
    world = replace(world, **{knob: value})
    while noise_correlation(world) >= 1:
        world = replace(world, shared_noise=max(round(world.shared_noise - _NOISE_STEP, 2), 0.0))
    return world


def with_break(world: World, knob: str) -> World:
    """Switch a break on. Until its bias shows, the knobs that it needs go back to the opening town's, in turn."""
    way = WAYS_TO_BREAK[knob]
    broken = turned(world, knob, way.size)
    for needed in way.needs:
        bias = limits(broken, ["piv"])["piv"].value - broken.ate
        if abs(bias) >= VISIBLE_BIAS:
            break
        world = replace(world, **{needed: getattr(OPENING_TOWN, needed)})
        broken = turned(world, knob, way.size)
    return broken
