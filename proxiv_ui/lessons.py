"""The words of the lessons and the glossary."""

from collections.abc import Callable
from dataclasses import dataclass

from proxiv_core.teaching import pictures


@dataclass(frozen=True)
class Lesson:
    """`sliders` are (label, lowest, highest, start), in the order that `picture` takes them."""

    title: str
    story: str
    sliders: tuple[tuple[str, float, float, float], ...]
    picture: Callable[..., pictures.Picture]
    mathematics: str
    question: str
    answer: str


LESSONS = {
    "1. Types": Lesson(
        "Why not compare the treated with the untreated?",
        "Invite a random half of a town to a course. **Compliers** come only if invited. **Always-takers** come "
        "regardless, and **never-takers** stay home regardless. So the people in the classroom chose to be "
        "there, and whatever made them choose may also shape how they would have done without it.",
        (("How much the types differ anyway", 0.0, 0.9, 0.5),),
        pictures.compliance_types,
        r"With $Y(a)$ the outcome under treatment $a$, the comparison splits into an effect and a selection term:"
        "\n\n$$\nE[Y\\mid A{=}1]-E[Y\\mid A{=}0]="
        "E[Y(1)-Y(0)\\mid A{=}1]+\\big(E[Y(0)\\mid A{=}1]-E[Y(0)\\mid A{=}0]\\big)\n$$",
        "The invitation was random. Why does that not make this comparison fair?",
        "Only the invitation was random; attendance was not. Every always-taker ends up treated and every "
        "never-taker untreated, so the groups differ before the course begins.",
    ),
    "2. Instruments": Lesson(
        "What an instrument identifies",
        "Compare the invited with the uninvited instead: that comparison is fair. But the invitation changes "
        "nothing for always-takers or never-takers, so the difference is the compliers' effect, watered down "
        "by everyone else. Divide by the share of compliers and you have their effect, the **LATE**.",
        (("Share of compliers", 0.1, 0.9, 0.4),),
        pictures.what_an_instrument_finds,
        "If the instrument $R$ is random, acts only through $A$, and deters no one:"
        "\n\n$$\n\\text{LATE}=\\frac{E[Y\\mid R{=}1]-E[Y\\mid R{=}0]}{E[A\\mid R{=}1]-E[A\\mid R{=}0]}\n$$",
        "Suppose the course would work wonders for never-takers. How would the estimate change?",
        "Not at all. They are untreated in both arms, so their effect never enters the data.",
    ),
    "3. The gap": Lesson(
        "Why the LATE is not the ATE",
        "Say a hidden trait, such as drive, makes people gain more from the course. If it also makes them "
        "more likely to accept, the compliers come mostly from the right of the picture, and their average "
        "overstates what a course for everyone would do: the **ATE**.",
        (("The trait drives compliance", -2.0, 2.0, 1.0),),
        pictures.why_they_differ,
        r"With effect $\tau(U)$ and chance of complying $c(U)$:"
        "\n\n$$\n\\text{LATE}-\\text{ATE}=\\frac{\\operatorname{Cov}\\big(\\tau(U),\\,c(U)\\big)}{E[c(U)]}\n$$",
        "Effects vary a great deal from person to person. Must the LATE differ from the ATE?",
        "No. Set the slider to 0: effects still vary, but compliers are a fair sample. A gap needs something "
        "that drives both the effect and compliance.",
    ),
    "4. Two proxies": Lesson(
        "Why one noisy proxy is not enough, and two are",
        "An old test score hints at drive. We could see how the compliers' effect changes with that score, "
        "and follow the line to the population's average score. But noise flattens the line, so we stop short. "
        "A second proxy with its own, unrelated noise shows how much of the first is signal, and restores the slope.",
        (("Each proxy's correlation with the trait", 0.3, 0.95, 0.5),),
        pictures.one_proxy_or_two,
        "Among compliers, least squares has the noise of $W$ in its denominator, and $Z$ as an instrument does not:"
        "\n\n$$\n\\frac{\\operatorname{Cov}(\\tau,W)}{\\operatorname{Var}(W)}\\quad\\text{against}\\quad"
        "\\frac{\\operatorname{Cov}(\\tau,Z)}{\\operatorname{Cov}(W,Z)}\n$$",
        "Would a copy of the first proxy serve as the second?",
        "No. A copy has the same noise, so all of it would pass for signal and the line would stay flat. Two "
        "answers on one questionnaire can fail in the same way.",
    ),
    "5. Two bridges": Lesson(
        "Two bridges, and double robustness",
        "There are two routes to the ATE. The **outcome bridge** turns one proxy into a stand-in for each "
        "person's effect; averaging it is the *primal* estimate. The **compliance bridge** turns the other into "
        "a weight, so that unlikely compliers count for more; that is the *adjoint* estimate. The *doubly "
        "robust* estimate uses the second to correct the first.",
        (("Error in the outcome bridge", 0.0, 1.0, 0.6), ("Error in the compliance bridge", 0.0, 1.0, 0.0)),
        pictures.double_robustness,
        r"The bridges satisfy $E[\mu(W)\mid U]=\tau(U)$ and $E[q(Z)\mid U]=1/c(U)$. With $\psi^Y$ and $\psi^A$ the "
        "instrument's contrasts in outcome and uptake, the bias of the combined score is a product of errors:"
        "\n\n$$\nE\\big[\\hat\\mu+\\hat q\\,(\\psi^Y-\\hat\\mu\\,\\psi^A)\\big]-\\text{ATE}"
        "=-E\\big[c\\,(\\hat\\mu-\\mu)(\\hat q-q)\\big]\n$$",
        "Set both errors to 1, so that both bridges are flat. What do the three estimate?",
        "The LATE. Flat bridges ignore the proxies, which leaves the plain instrumental-variable estimate. "
        "Heavy regularisation does the same thing.",
    ),
    "6. Limits": Lesson(
        "When not to trust it",
        "If the proxies barely track the trait, there is little to correct with. The estimate drifts back "
        "toward the LATE, and its interval does not widen enough to show it. The data can reveal this failure: "
        "weak proxies hardly move together, and ProxIV then warns and offers a set that stays valid.",
        (("Each proxy's correlation with the trait", 0.0, 0.9, 0.1),),
        pictures.when_not_to_trust,
        "With a linear bridge, $\\text{ATE}=a+bc/d$, where $a$ is the compliers' effect, carried to everyone by the "
        "covariates alone; $b$ is how far everyone's average $W$ lies from the compliers'; $c$ is the covariance "
        "of $Z$ with the effect among compliers; and $d$ is that of $Z$ with $W$. Here $Z$ and $W$ are the "
        "treatment-side and outcome-side proxies. "
        "Dividing by a $d$ that cannot be told from zero is unsafe, so the warning fires when"
        "\n\n$$\nF=d^2/\\operatorname{Var}(d)<10\n$$",
        "No warning fired. Is the estimate therefore right?",
        "Not necessarily. Noise that the proxies share, a direct effect of the instrument, defiers, and people "
        "who would never comply all bias it without a warning. Try each in the Playground.",
    ),
}

GLOSSARY = {
    "Always-taker": "Takes the treatment whether or not assigned.",
    "ATE": "The average treatment effect over everyone in the study's population.",
    "Compliance bridge": "A function of the treatment-side proxy that averages to 1/compliance, given the trait.",
    "Complier": "Takes the treatment if assigned, and not otherwise.",
    "Coverage": "How often an interval contains the truth over repeated studies.",
    "Cross-fitting": "Scoring each row with models that were fitted on other rows.",
    "Defier": "Takes the treatment only if not assigned. The method assumes that there are none.",
    "Doubly robust": "Right if at least one of two models is.",
    "Exclusion": "The assumption that the instrument affects the outcome only through the treatment.",
    "Hidden trait": "Whatever unmeasured thing drives both compliance and the size of the effect.",
    "ICSW": "Inverse compliance score weighting: reweights compliers by observed traits only.",
    "Instrument": "A random nudge toward the treatment.",
    "LATE": "The local average treatment effect: the average among compliers.",
    "Naive AIPW": "Compares treated with untreated people after adjusting for covariates.",
    "Never-taker": "Goes without the treatment whether or not assigned.",
    "Outcome bridge": "A function of the outcome-side proxy whose average, given the trait, is the effect.",
    "Propensity": "The chance of being assigned.",
    "Proximal causal learning": "Uses two proxies against confounding, without an instrument.",
    "Proxy": "A noisy measurement of the hidden trait, taken before assignment.",
    "Regularisation (λ)": "A penalty that keeps a bridge smooth: less noise, at the price of bias toward the LATE.",
    "Robust set": "A confidence set that stays valid with weak proxies, if need be by being unbounded.",
    "Wald estimator": "The instrument's effect on the outcome divided by its effect on uptake. It estimates the LATE.",
}
