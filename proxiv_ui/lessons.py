"""The words and controls of the lessons."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from proxiv_core.teaching.pictures import bands, bridges, comparisons, doors, gap, limits, proxies
from proxiv_core.teaching.scene import Scene
from proxiv_core.teaching.studies import NOISES
from proxiv_core.teaching.town import PEOPLE


@dataclass(frozen=True)
class Control:
    """A switch if `values` are False and True, a row of buttons if they are words, and otherwise a slider.

    With `only_for`, it is shown only while the lesson's first control has one of those values.
    """

    label: str
    values: tuple[Any, ...]
    start: Any
    shown_as: str = "{}"
    only_for: tuple[str, ...] = ()


@dataclass(frozen=True)
class Prediction:
    """Any choice moves the controls to `reveal`, so that the picture gives the answer.

    It is asked with the controls at `opens`, or else where the last prediction left them.
    """

    question: str
    choices: tuple[str, ...]
    right: str
    reveal: tuple[Any, ...]
    why: str
    opens: tuple[Any, ...] = ()


@dataclass(frozen=True, kw_only=True)
class Lesson:
    """`picture` takes the town's number, whether to show hidden things, a value for each control, and a frame.

    `number` is in the lesson's address, which teachers hand out. So a lesson that is added between two takes a letter.
    """

    number: str
    name: str
    title: str
    story: str
    controls: tuple[Control, ...]
    picture: Callable[..., Scene]
    predictions: tuple[Prediction, ...]
    mathematics: str
    symbols: tuple[str, ...]
    is_optional: bool = False
    is_in_town: bool = True


# One meaning each, in every lesson.
SYMBOLS = {
    "R": "1 if assigned (invited), else 0",
    "A": "1 if the person took the treatment (the course), else 0",
    "Y": "the outcome (the test score)",
    "Y(0)": "the outcome without the treatment",
    r"\tau": "(tau) a person's effect",
    r"\delta": "(delta) what the invitation adds by itself",
    "p": "the share of compliers",
    "d": "the share of defiers",
    "U": "drive, the latent trait",
    "c": "the chance of being a complier, given drive",
    "W": "the first proxy: the mark",
    "Z": "the second proxy: the rating",
    r"\mu": "(mu) the outcome bridge: the line's height at a mark",
    "q": "the compliance bridge: a complier's weight, given their rating",
    "E": "the average; a bar, ∣, means “among those with”",
    r"\Delta": "(Delta) the average of the invited, less that of the uninvited",
    r"\operatorname{Cov}": "the covariance: how two things move together",
    r"\operatorname{Var}": "the variance: how much one thing spreads",
}
ABOUT_THE_TOWN = (
    f"A town has {PEOPLE} people. Its number fixes their random draws, and the controls rearrange the same people. "
    "Towns are evenly mixed, so chance blurs the idea less than it would in a real sample of that size."
)
_NOISE = "Noise in each proxy"
_SHARES = tuple(range(0, 101, 10))

LESSONS = (
    Lesson(
        number="1",
        name="Types",
        title="Why not compare the treated with the untreated?",
        story="Each dot is a person. A lottery invites half of them to a course, the **treatment**. A test score is "
        "the **outcome**. **Compliers** come only if invited, **always-takers** come regardless, and **never-takers** "
        "stay home regardless.",
        controls=(Control("Always-takers' head start on never-takers", tuple(range(-20, 21, 2)), 0, "{} points"),),
        picture=comparisons.who_is_treated,
        predictions=(
            Prediction(
                "Suppose always-takers are stronger students anyway. The difference between those who attend and "
                "those who do not will…",
                ("grow", "not change", "shrink"),
                "grow",
                (20,),
                "The invitation was random, but attendance was not. Every always-taker is on the right and every "
                "never-taker on the left, so their head start passes for an effect. That is **confounding**.",
            ),
        ),
        mathematics=r"""The difference between the groups is the effect on the treated, plus their head start:

$$
E[Y\mid A{=}1]-E[Y\mid A{=}0]=E[\tau\mid A{=}1]+\big(E[Y(0)\mid A{=}1]-E[Y(0)\mid A{=}0]\big)
$$""",
        symbols=("Y", "A", r"\tau", "Y(0)", "E"),
    ),
    Lesson(
        number="2",
        name="Invitations",
        title="Whom does an invitation move?",
        story="Sort the same people by the lottery instead. Chance makes the two halves alike, so this comparison is "
        "fair. A random nudge like the invitation is an **instrument**, and those who get it are **assigned**.",
        controls=(
            Control("Send the invitations", (False, True), False),
            Control("Share of compliers", tuple(range(20, 91, 10)), 50, "{}%"),
        ),
        picture=comparisons.who_is_moved,
        predictions=(
            Prediction(
                "Send the invitations. Whose scores will move?",
                ("everyone invited", "everyone who attends", "only invited compliers"),
                "only invited compliers",
                (True, 50),
                "The others do as they would have anyway. So divide the difference in scores (the **intention to "
                "treat**) by the difference in attendance (the **first stage**). That gives the compliers' average "
                "effect: the **local average treatment effect (LATE)**.",
            ),
        ),
        mathematics=r"""This ratio is called the Wald estimator. It rests on the lottery, and on the two assumptions of
lesson 2b.

$$
\text{LATE}=\frac{E[Y\mid R{=}1]-E[Y\mid R{=}0]}{E[A\mid R{=}1]-E[A\mid R{=}0]}
$$

The never-takers' effect is nowhere in it. The course could work wonders for them, and the data would be the same.""",
        symbols=("Y", "R", "A", "E"),
    ),
    Lesson(
        number="2b",
        name="Assumptions",
        title="When is that estimate wrong?",
        story="Lesson 2 credited the whole difference in scores to compliers who took the course. That takes two "
        "assumptions, and a lottery guarantees neither. We will break each, and leave the course as it is.",
        controls=(
            Control("The letter's study tips add", tuple(range(6)), 0, "{} points"),
            Control("People who come only if not invited", tuple(range(0, 31, 5)), 0, "{}%"),
        ),
        picture=comparisons.broken_lottery,
        predictions=(
            Prediction(
                "Suppose the letter of invitation holds study tips, worth 4 points to everyone who gets it. The "
                "estimated LATE will…",
                ("not change", "rise by 4", "rise by more"),
                "rise by more",
                (4, 0),
                "Everyone invited moves up, even never-takers, but all of it is credited to the half who comply. So "
                "we must assume that the instrument affects the outcome only through the treatment. That is the "
                "**exclusion restriction**.",
            ),
            Prediction(
                "No tips now. But some of those who gain most hate being told what to do: they come only if not "
                "invited. The estimated LATE will…",
                ("rise", "not change", "fall"),
                "fall",
                (0, 25),
                "They are **defiers**. An invitation costs them the course, and their large losses offset the "
                "compliers' gains. So we must assume that the instrument pushes no one away from the treatment. That "
                "is **monotonicity**.",
                opens=(0, 0),
            ),
        ),
        mathematics=r"""With both assumptions broken, the ratio of lesson 2 gives

$$
\frac{p\,E[\tau\mid\text{complier}]-d\,E[\tau\mid\text{defier}]+\delta}{p-d}
$$

The invitation's own effect is divided by the first stage, so the fewer the compliers, the more harm it does. Defiers do
no harm if they gain just what compliers do. Data can sometimes refute these assumptions, but never prove them: the case
for them comes from knowing how the study was run.""",
        symbols=("p", "d", r"\tau", r"\delta", "E"),
    ),
    Lesson(
        number="3",
        name="The gap",
        title="Is the compliers' effect everyone's?",
        story="Height is now what the course would add to each person's score. Its average over everyone is the "
        "**average treatment effect (ATE)**. People with more **drive**, or motivation, gain more. No study measures "
        "drive: it is a **latent trait**.",
        controls=(
            Control("Show", gap.VIEWS, gap.PEOPLE_VIEW),
            Control(
                "Compliers lean toward high drive",
                tuple(step / 4 for step in range(-8, 9)),
                0.0,
                "{:+.2f}",
                only_for=(gap.PEOPLE_VIEW,),
            ),
            Control("Suppose noncompliers gain", tuple(range(21)), 0, "{} points", only_for=(gap.BLOCKS_VIEW,)),
        ),
        picture=gap.who_gains,
        predictions=(
            Prediction(
                "Suppose it is the driven who accept invitations. Which will rise?",
                ("the ATE", "the LATE", "both"),
                "the LATE",
                (gap.PEOPLE_VIEW, 1.5, 0),
                "The town has as much drive as before, but the compliers hold more of it. Their effect now "
                "overstates what a course for all would do.",
            ),
            Prediction(
                "Always-takers and never-takers together are the **noncompliers**. What does the lottery say that the "
                "course does for them?",
                ("as for compliers", "less", "it cannot say"),
                "it cannot say",
                (gap.BLOCKS_VIEW, 1.5, 0),
                "It never changes what they do. The ATE is the level of the two blocks together, and one block is "
                "unseen. You can **suppose** a height for it (try the slider), or look for evidence.",
            ),
        ),
        mathematics=r"""The ATE weights the two blocks by their widths:

$$
\text{ATE}=p\,\text{LATE}+(1-p)\,E[\tau\mid\text{noncomplier}]
$$

A gap needs something that moves both the effect and the chance of complying. Varied effects are not enough:

$$
\text{LATE}-\text{ATE}=\frac{\operatorname{Cov}\big(\tau,\,c(U)\big)}{p}
$$""",
        symbols=("p", r"\tau", "U", "c", r"\operatorname{Cov}", "E"),
    ),
    Lesson(
        number="3b",
        name="One proxy",
        title="How can a researcher see who gains?",
        story="She sees no one's effect, and no one's drive. But she has everyone's old school mark. It is a "
        "**proxy**: a sign of drive, recorded before the lottery. For now, let it be a perfect one.",
        controls=(Control("Show", bands.STAGES, bands.WHOLE),),
        picture=bands.lottery_in_bands,
        predictions=(
            Prediction(
                "Cut the town into three bands by mark, and estimate the LATE in each, as in lesson 2. From low "
                "marks to high, it will…",
                ("rise", "not change", "fall"),
                "rise",
                (bands.BANDS,),
                "The marks came before the lottery, so each band is a fair little experiment of its own. Together "
                "they show how the effect grows with the mark, though no one's own effect was seen.",
            ),
            Prediction(
                "Plot each band's LATE at its compliers' average mark, and fit a line. To get the ATE, read it at the "
                "average mark of…",
                ("the compliers", "the whole town"),
                "the whole town",
                (bands.LINE,),
                "Marks are known for noncompliers too, so the line can predict their effects. This assumes that people "
                "of equal drive gain alike, whether or not they comply.",
            ),
        ),
        mathematics=r"""Within a band, the lottery gives both the compliers' effect and their average mark. It need not
say who they are, because the always-takers cancel out of each difference:

$$
\text{LATE}=\frac{\Delta Y}{\Delta A}\qquad\qquad E[W\mid\text{complier}]=\frac{\Delta(WA)}{\Delta A}
$$

The line is a regression through the three points, each weighted by its number of compliers. ProxIV does without bands,
and can fit a curve, but the idea is the same.""",
        symbols=("Y", "A", "W", r"\Delta", "E"),
    ),
    Lesson(
        number="4",
        name="Two proxies",
        title="Why it takes two proxies",
        story="Lesson 3b found a line from the mark, a **proxy** for drive. The simulation can show the compliers' "
        "effects behind it. The researcher's view has only the bands, and tells the same story.",
        controls=(
            Control(_NOISE, tuple(range(0, 41, 5)), 0, "±{}"),
            Control("Second proxy", proxies.SECOND_PROXIES, proxies.NO_SECOND),
        ),
        picture=proxies.follow_the_line,
        predictions=(
            Prediction(
                "Real marks are noisy. Push each dot left or right at random. The line will…",
                ("steepen", "keep its slope", "flatten"),
                "flatten",
                (40, proxies.NO_SECOND),
                "The highest marks are now partly luck, and luck brings no extra effect. The flatter line leaves "
                "the estimate too near the LATE, however many people we study.",
            ),
            Prediction(
                "A teacher's rating is just as noisy. Make the bands by rating instead, and move each dot to its "
                "band's average mark. The line will…",
                ("flatten more", "get its slope back"),
                "get its slope back",
                (40, proxies.SECOND),
                "The teacher knows nothing of anyone's luck in the mark, so within a band the luck cancels and drive "
                "remains. This is **proximal IV**: an instrument (or instrumental variable) with two proxies. Now "
                "try a copy of the mark, which shares its luck.",
            ),
        ),
        mathematics=r"""Among compliers, one proxy's slope has the noise of $W$ in its denominator. With $Z$, whose
noise is its own, the noise drops out:

$$
\frac{\operatorname{Cov}(\tau,W)}{\operatorname{Var}(W)}\quad\text{against}\quad
\frac{\operatorname{Cov}(\tau,Z)}{\operatorname{Cov}(W,Z)}
$$

In the picture, $Z$ is replaced by the average mark in each of its bands, which hold a third of the compliers each.
The researcher's view also regresses scores and attendance on both proxies, to cut the noise.

Two answers on one questionnaire can share their noise, as a copy does. The app's other pages call the mark the
outcome-side proxy, and the rating the treatment-side proxy.""",
        symbols=(r"\tau", "W", "Z", r"\operatorname{Cov}", r"\operatorname{Var}"),
    ),
    Lesson(
        number="5",
        name="Two bridges",
        title="Two routes to the same answer",
        story="A **bridge** leads from compliers to everyone. The line of lesson 4 is the **outcome bridge**. Weights "
        "are the **compliance bridge**: compliers of low drive are rare, so each counts for many, and is drawn large.",
        controls=(Control("Flatten the line", _SHARES, 0, "{}%"), Control("Even out the weights", _SHARES, 0, "{}%")),
        picture=bridges.two_bridges,
        predictions=(
            Prediction(
                "The large dots lie low: those people gain little. Make every dot count the same. The estimate from "
                "the weights will…",
                ("rise", "not change", "fall"),
                "rise",
                (0, 100),
                "With equal weights it is just the LATE, in which people of low drive count for too little.",
            ),
            Prediction(
                "The third estimate mends the line: if the weighted dots lie 2 points below it, it takes 2 points "
                "off. Flatten the line, so that it predicts too much. That estimate will…",
                ("stay right", "be too high as well"),
                "stay right",
                (100, 0),
                "The weighted dots stand in for the town, so they show just how far out the line is. One sound bridge "
                "is enough: the estimate is **doubly robust**.",
                opens=(0, 0),
            ),
            Prediction(
                "Keep the line flat, and even out the weights too. Where will the estimates land?",
                ("on the ATE", "on the LATE", "on zero"),
                "on the LATE",
                (100, 100),
                "Neither bridge now uses the proxies, so all that is left is the compliers' plain average.",
            ),
        ),
        mathematics=r"""Write the line as $\mu(W)$, and a complier's weight as $q(Z)$. The line is sound if it is
right on average at each level of drive: $E[\mu(W)\mid U]=E[\tau\mid U]$. The weights are sound if they make up for the
noncompliers: $E[q(Z)\mid U]=1/c(U)$. A hat marks the bridge that is used. The error of the mended line is a
product, so it is zero if either bridge is sound:

$$
\text{estimate}-\text{ATE}=-E\big[c(U)\,\big(\hat\mu(W)-\mu(W)\big)\big(\hat q(Z)-q(Z)\big)\big]
$$

The app calls the three estimates *primal*, *adjoint* and *doubly robust*. Here both bridges are fitted to the town,
and each slider moves one toward a constant, as heavy regularisation would in a real analysis. The researcher's view
uses 30,000 people, because with fewer her weights are wild.""",
        symbols=(r"\mu", "q", "W", "Z", "U", r"\tau", "c", "E"),
        is_optional=True,
    ),
    Lesson(
        number="6",
        name="Limits",
        title="When not to trust it",
        story="Proxies can let us down in two ways. They may be too **weak**, which the data show. Or they may be "
        "good, and yet **miss a trait** that matters, which is harder to see.",
        controls=(
            Control("Show", limits.FAILURES, limits.WEAK),
            Control(_NOISE, NOISES, NOISES[0], "±{}", only_for=(limits.WEAK, limits.REMEDY)),
            Control("Spare time matters", _SHARES, 0, "{}%", only_for=(limits.MISSED, limits.PLACEBO)),
        ),
        picture=limits.failure,
        predictions=(
            Prediction(
                "Each bar is one study's 95% confidence interval for the ATE, which should miss the truth once in 20. "
                "Make the proxies nearly all noise. The intervals will…",
                ("widen, and stay right", "drift, and miss"),
                "drift, and miss",
                (limits.WEAK, NOISES[-1], 0),
                "Noise says nothing of drive, so the estimates fall back to the LATE. But a researcher can tell: "
                "**weak proxies** hardly move together. ProxIV measures that with an **F statistic**.",
            ),
            Prediction(
                "These proxies say next to nothing about the noncompliers. An honest interval for the ATE would be…",
                ("narrow, round the LATE", "very wide"),
                "very wide",
                (limits.REMEDY, NOISES[-1], 0),
                "The **robust set** is such an interval: it widens as the proxies weaken. ProxIV then claims only a "
                "range. At its widest that is the **bounds**, which allow the worst and the best for noncompliers. "
                "Now lower the noise.",
            ),
            Prediction(
                "Back to good proxies. Suppose people with spare time also come more and gain more, and neither "
                "proxy measures it. The estimated ATE will be…",
                ("still right", "too high", "too low"),
                "too high",
                (limits.MISSED, NOISES[0], 100),
                "At any mark, compliers have more spare time than the others, so their whole line rises from the grey "
                "one. The proxies look as strong as ever, and more people would not help.",
                opens=(limits.MISSED, NOISES[0], 0),
            ),
            Prediction(
                "We know everyone's hours of study last month, which follow spare time too. Estimate the town's "
                "average from the compliers alone, by the same method. It will…",
                ("hit the known average", "miss it"),
                "miss it",
                (limits.PLACEBO, NOISES[0], 100),
                "And a researcher can see this miss. A trial run on something known is a **placebo**. A miss is a "
                "warning, but a pass proves nothing: the missed trait may not touch the placebo.",
            ),
        ),
        mathematics=r"""With a straight line, and both covariances taken among compliers:

$$
\text{ATE}=\text{LATE}+\big(E[W]-E[W\mid\text{complier}]\big)\,
\frac{\operatorname{Cov}(\tau,Z)}{\operatorname{Cov}(W,Z)}
$$

The usual interval is unsafe when the denominator cannot be told from zero. The robust set never divides by it. Each of
the studies was run through ProxIV's own analysis. In them, compliers lean toward high drive half as far as in lesson 4;
where some kinds of people hardly ever comply, the usual interval is too short even with good proxies.

A placebo puts a known column in the place of $\tau$. The formula should then give that column's average over everyone.

Noise that the proxies share, and kinds of people who would never comply, can mislead too. So can the failures of lesson
2b. Try them all in the Playground.""",
        symbols=(r"\tau", "W", "Z", r"\operatorname{Cov}", "E"),
    ),
    Lesson(
        number="7",
        name="A real study",
        title="From the town to the doorstep",
        story="In a real experiment, a lottery assigned voters a visit before an election (the instrument). The "
        "treatment is a conversation at the door, and the outcome is voting. Those not assigned, the **controls**, "
        "get no visit, so there are no always-takers.",
        controls=(Control("What a conversation adds to turnout", tuple(range(0, 21, 5)), 0, "{} percentage points"),),
        picture=doors.knocking_on_doors,
        predictions=(
            Prediction(
                "Only 30% come to the door. Suppose that assignment lifts turnout from 33% to 36%, which is 3 "
                "**percentage points**. The LATE is…",
                ("0.9 points", "3 points", "10 points"),
                "10 points",
                (10,),
                "It is 3 ÷ 30%. For the other 70%, ProxIV takes voting in two earlier elections as proxies for civic "
                "engagement. It also adjusts for **covariates**: other recorded facts, such as age.",
            ),
        ),
        mathematics=r"""An outcome of yes or no is counted as 1 or 0, so its average is a share, and nothing else
changes. No control is treated, so the first stage is simply the share of the assigned who were reached:

$$
\text{LATE}=\frac{E[Y\mid R{=}1]-E[Y\mid R{=}0]}{E[A\mid R{=}1]}
$$

This is one-sided noncompliance. It rules out defiers, so monotonicity holds by design. The exclusion restriction does
not: a leaflet left for someone who was out could break it.""",
        symbols=("Y", "R", "A", "E"),
        is_in_town=False,
    ),
)

# The glossary's terms that the lessons and exercises use. Each is defined on hover, where it first comes on the screen.
TERMS: tuple[str | tuple[str, str], ...] = (
    "Always-taker",
    "ATE",
    "Bounds",
    "Compliance bridge",
    "Complier",
    "Confidence interval",
    "Confounding",
    "Correlation",
    "Covariate",
    "Defier",
    "Doubly robust",
    "Exclusion restriction",
    "F statistic",
    "First stage",
    "Instrument",
    "ITT",
    "LATE",
    "Latent trait",
    "Monotonicity",
    "Never-taker",
    "Noncompliance",
    "Noncomplier",
    "Outcome bridge",
    "Outcome-side proxy",
    "Percentage point",
    "Placebo",
    "Proximal IV",
    "Proxy",
    "Regularisation",
    "Robust set",
    "Shared noise",
    "Treatment-side proxy",
    "Wald estimator",
    "Weak proxies",
    ("primal", "Primal"),
    ("adjoint", "Adjoint"),
)
