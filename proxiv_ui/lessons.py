"""The words and controls of the lessons. `panels/lesson.py` shows them, and `teaching/pictures/` draws their scenes."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from proxiv_core.teaching.pictures import bands, bridges, comparisons, doors, gap, limits, proxies
from proxiv_core.teaching.scene import Scene
from proxiv_core.teaching.studies import NOISES
from proxiv_core.teaching.town import PEOPLE, PULLS, USUAL_PULL, Town


@dataclass(frozen=True)
class Control:
    """A switch if `values` are False and True, a row of buttons if they are words, and otherwise a slider.

    `shown_as` prints a slider's value. With `only_for`, the control is shown only while the lesson's first control has
    one of those values.
    """

    label: str
    values: tuple[Any, ...]
    start: Any
    shown_as: Callable[[Any], str] = str
    only_for: tuple[str, ...] = ()


@dataclass(frozen=True, kw_only=True)
class Prediction:
    """A question that the reader answers before the picture does. `why` explains the `right` choice.

    `opens` and `reveal` hold a value for each of the lesson's controls. The question is asked with the controls at
    `opens`, or else where the last prediction left them. Any choice moves them to `reveal`, which shows the answer.
    """

    question: str
    choices: tuple[str, ...]
    right: str
    reveal: tuple[Any, ...]
    why: str
    opens: tuple[Any, ...] = ()


@dataclass(frozen=True, kw_only=True)
class Lesson:
    """One lesson: its `story`, which stays in view, its predictions, and the `mathematics` that is folded away.

    `picture` takes the town's number, whether to show hidden things, a value for each control, and a frame. `number` is
    in the lesson's address, which teachers hand out, so a lesson that is added between two takes a letter. `symbols`
    are those of `SYMBOLS` that the mathematics uses.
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


def _in_points(value: int) -> str:
    return f"{value} points"


def _in_percent(value: int) -> str:
    return f"{value}%"


def _either_way(noise: int) -> str:
    return f"up to ±{noise}"


def _compliers_drive(pull: float) -> str:
    return f"{Town().compliers_average_percentile(pull):.0f}"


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
        controls=(Control("Always-takers' head start on never-takers", tuple(range(-20, 21, 2)), 0, _in_points),),
        picture=comparisons.who_is_treated,
        predictions=(
            Prediction(
                question="Suppose always-takers are stronger students anyway. The difference between those who attend "
                "and those who do not will…",
                choices=("grow", "not change", "shrink"),
                right="grow",
                reveal=(20,),
                why="The invitation was random, but attendance was not. Every always-taker is on the right and every "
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
        "fair. A random nudge like the invitation is an **instrument**, or instrumental variable (IV). Those who get "
        "it are **assigned**.",
        controls=(
            Control("Send the invitations", (False, True), False),
            Control("Share of compliers", tuple(range(20, 91, 10)), 50, _in_percent),
        ),
        picture=comparisons.who_is_moved,
        predictions=(
            Prediction(
                question="Send the invitations. Whose scores will move?",
                choices=("everyone invited", "everyone who attends", "only invited compliers"),
                right="only invited compliers",
                reveal=(True, 50),
                why="The others do as they would anyway. So the difference in average scores (the **intention to "
                "treat**) is the compliers' gain, spread over everyone. Divide by their share, the difference in "
                "attendance (the **first stage**), to get their own average gain: the **local average treatment effect "
                "(LATE)**.",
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
            Control("The letter's study tips add", tuple(range(6)), 0, _in_points),
            Control("People who come only if not invited", tuple(range(0, 31, 5)), 0, _in_percent),
        ),
        picture=comparisons.broken_lottery,
        predictions=(
            Prediction(
                question="Suppose the letter of invitation holds study tips, worth 4 points to everyone who gets it. "
                "The estimated LATE will…",
                choices=("not change", "rise by 4", "rise by more"),
                right="rise by more",
                reveal=(4, 0),
                why="Everyone invited moves up, even never-takers, but all of it is credited to the half who comply. "
                "So we must assume that the instrument affects the outcome only through the treatment. That is the "
                "**exclusion restriction**.",
            ),
            Prediction(
                question="No tips now. But some of those who gain most hate being told what to do: they come only if "
                "not invited. The estimated LATE will…",
                choices=("rise", "not change", "fall"),
                right="fall",
                reveal=(0, 25),
                why="They are **defiers**. An invitation costs them the course, and their large losses offset the "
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
                "Compliers' average drive (the town's is 50)", PULLS, 0.0, _compliers_drive, only_for=(gap.PEOPLE_VIEW,)
            ),
            Control("Suppose noncompliers gain", tuple(range(21)), 0, _in_points, only_for=(gap.BARS_VIEW,)),
        ),
        picture=gap.who_gains,
        predictions=(
            Prediction(
                question="Suppose it is the driven who accept invitations. Which will rise?",
                choices=("the ATE", "the LATE", "both"),
                right="the LATE",
                reveal=(gap.PEOPLE_VIEW, USUAL_PULL, 0),
                why="The town has as much drive as before, but the compliers hold more of it. The LATE now overstates "
                "what a course for all would do. Its distance from the ATE is **the gap**.",
            ),
            Prediction(
                question="Always-takers and never-takers together are the **noncompliers**. What does the lottery say "
                "that the course does for them?",
                choices=("as for compliers", "less", "it cannot say"),
                right="it cannot say",
                reveal=(gap.BARS_VIEW, USUAL_PULL, 0),
                why="An invitation never changes whether they attend. The ATE is the bars' average height, weighted by "
                "width, and one height is unseen. You can **suppose** one (try the slider), or look for evidence.",
            ),
        ),
        mathematics=r"""The ATE weights the two bars by their widths:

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
                question="Cut the town into three bands by mark, and estimate the LATE in each, as in lesson 2. From "
                "low marks to high, it will…",
                choices=("rise", "not change", "fall"),
                right="rise",
                reveal=(bands.BANDS,),
                why="The marks came before the lottery, so each band is a fair little experiment of its own. Together "
                "they show how the effect grows with the mark, though no one's own effect was seen.",
            ),
            Prediction(
                question="To place a band on a graph, she needs its compliers' average mark. But she sees no types. "
                "The invited who attended are compliers and always-takers, so take away people like…",
                choices=("those who stayed home", "those who came uninvited"),
                right="those who came uninvited",
                opens=(bands.ATTENDERS,),
                reveal=(bands.SUBTRACTION,),
                why="They are all always-takers, and the lottery put a like set among the invited. For each, cross out "
                "someone with a similar mark. It may be the wrong person, but the marks left over are like the "
                "compliers'.",
            ),
            Prediction(
                question="Subtract like that in each band. Plot the band's LATE at its compliers' average mark, and "
                "fit a line. To get the ATE, read it at the average mark of…",
                choices=("the compliers", "the whole town"),
                right="the whole town",
                reveal=(bands.LINE,),
                why="Marks are known for noncompliers too, so the line can predict their effects. This assumes that "
                "people of equal drive gain alike, whether or not they comply.",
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
        story="Lesson 3b took the mark for a perfect **proxy** of drive. A real mark is noisy: it is drive plus luck.",
        controls=(
            Control("Show", proxies.VIEWS, proxies.LINE_VIEW),
            Control(_NOISE, tuple(range(0, 41, 5)), 0, _either_way),
            Control("Second proxy", proxies.SECOND_PROXIES, proxies.NO_SECOND),
        ),
        picture=proxies.follow_the_line,
        predictions=(
            Prediction(
                question="Each gold dot is a complier at their true effect, which no researcher sees. Lesson 3b found "
                "their line. Now add luck, which pushes each dot left or right. The line will…",
                choices=("steepen", "keep its slope", "flatten"),
                right="flatten",
                reveal=(proxies.LINE_VIEW, 40, proxies.NO_SECOND),
                why="The highest marks are now partly luck, and luck brings no extra effect. The flatter line leaves "
                "the estimate too near the LATE, however many people we study.",
            ),
            Prediction(
                question="Here is that luck, in three bands by mark. The high band is mostly lucky. Make the bands by "
                "a second proxy instead: a teacher's rating, just as noisy. In their marks, the high band will be…",
                choices=("mostly lucky", "lucky and unlucky alike"),
                right="lucky and unlucky alike",
                opens=(proxies.LUCK_VIEW, 40, proxies.NO_SECOND),
                reveal=(proxies.LUCK_VIEW, 40, proxies.RATING),
                why="The teacher knows nothing of anyone's luck in the mark, so in each band it cancels. The rating's "
                "own noise does no harm, because the rating only sorts people. We still measure each band by its "
                "marks.",
            ),
            Prediction(
                question="Back to the flat line. Make the bands by rating, and plot each band's LATE at its compliers' "
                "average mark, as in lesson 3b. The line through them will…",
                choices=("flatten more", "get its slope back"),
                right="get its slope back",
                opens=(proxies.LINE_VIEW, 40, proxies.NO_SECOND),
                reveal=(proxies.LINE_VIEW, 40, proxies.RATING),
                why="With the luck gone, the line lies close to the one without noise. This is **proximal IV**: an "
                "instrument with two proxies. Now try a copy of the mark as the second proxy, which shares its luck.",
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
        controls=(
            Control("Flatten the line", _SHARES, 0, _in_percent),
            Control("Even out the weights", _SHARES, 0, _in_percent),
        ),
        picture=bridges.two_bridges,
        predictions=(
            Prediction(
                question="The large dots lie low: those people gain little. Make every dot count the same. The "
                "estimate from the weights will…",
                choices=("rise", "not change", "fall"),
                right="rise",
                reveal=(0, 100),
                why="With equal weights it is just the LATE, in which people of low drive count for too little.",
            ),
            Prediction(
                question="The third estimate mends the line: if the weighted dots lie 2 points below it, it takes 2 "
                "points off. Flatten the line, so that it predicts too much. That estimate will…",
                choices=("stay right", "be too high as well"),
                right="stay right",
                reveal=(100, 0),
                why="The weighted dots stand in for the town, so they show just how far out the line is. One sound "
                "bridge is enough: the estimate is **doubly robust**.",
                opens=(0, 0),
            ),
            Prediction(
                question="Keep the line flat, and even out the weights too. Where will the estimates land?",
                choices=("on the ATE", "on the LATE", "on zero"),
                right="on the LATE",
                reveal=(100, 100),
                why="Neither bridge now uses the proxies, so all that is left is the compliers' plain average.",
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
        story="Proxies can be too **weak**, which a small **F statistic** reveals. Or they can be good, and yet **miss "
        "a trait**, which is harder to see.",
        controls=(
            Control("Show", limits.FAILURES, limits.WEAK),
            Control(_NOISE, NOISES, NOISES[0], _either_way, only_for=(limits.WEAK, limits.REMEDY)),
            Control("Spare time matters", (False, True), False, only_for=(limits.MISSED, limits.PLACEBO)),
        ),
        picture=limits.failure,
        predictions=(
            Prediction(
                question="We move to a city, whose gap is smaller. Each study there has the usual 95% confidence "
                "interval: its estimate ± 2 standard errors. Make the proxies nearly all noise. The intervals will…",
                choices=("widen", "drift, and miss"),
                right="drift, and miss",
                reveal=(limits.WEAK, NOISES[-1], False),
                why="Such **weak proxies** do not sort people by drive, so they say nothing of the slope. A plain "
                "regression would swing wildly. But ProxIV steadies its fit with a penalty on the slope, and now the "
                "penalty wins. A flat line gives the LATE, and looks precise.",
            ),
            Prediction(
                question="These proxies say next to nothing about the noncompliers. An honest interval for the ATE "
                "would be…",
                choices=("narrow", "very wide"),
                right="very wide",
                reveal=(limits.REMEDY, NOISES[-1], False),
                why="So when F is small, ProxIV gives no single estimate, but the narrower of two honest intervals. "
                "The **bounds** set every unseen score to the study's lowest or highest. The **robust set** uses the "
                "proxies, and widens as they weaken. Now lower the noise.",
            ),
            Prediction(
                question="Back to the town, and good proxies. Suppose people with spare time also comply more and gain "
                "more, and neither proxy measures it. The estimated ATE will be…",
                choices=("still right", "too high", "too low"),
                right="too high",
                opens=(limits.MISSED, NOISES[0], False),
                reveal=(limits.MISSED, NOISES[0], True),
                why="At any mark, compliers have more spare time than the others, so their LATE and their whole line "
                "rise. The proxies look as strong as ever, and more people would not help.",
            ),
            Prediction(
                question="We know everyone's hours of study last month, which follow spare time too. Estimate the "
                "town's average from the compliers alone, by the same method. It will…",
                choices=("hit the known average", "miss it"),
                right="miss it",
                reveal=(limits.PLACEBO, NOISES[0], True),
                why="And a researcher can see this miss. A trial run on something known is a **placebo**. A miss is a "
                "warning, but a pass proves nothing: the missed trait may not touch the placebo.",
            ),
        ),
        mathematics=r"""With a straight line, and both covariances taken among compliers:

$$
\text{ATE}=\text{LATE}+\big(E[W]-E[W\mid\text{complier}]\big)\,
\frac{\operatorname{Cov}(\tau,Z)}{\operatorname{Cov}(W,Z)}
$$

The usual interval is unsafe when the denominator cannot be told from zero, and the F statistic measures how clearly it
can. With useless proxies, the penalty that steadies ProxIV's fit keeps the slope near zero, and the interval does not
allow for that. The robust set never divides by the denominator.

Each study was run through ProxIV's own analysis. The city's compliers lean toward high drive half as far as the town's.
Where some kinds of people hardly ever comply, as in the town, the usual interval is too short even with good proxies.

A placebo puts a known column in the place of $\tau$. The formula should then give that column's average over everyone.

Noise that the proxies share, and kinds of people who would never comply, can mislead too. So can the failures of lesson
2b. Try them all in the Playground.""",
        symbols=(r"\tau", "W", "Z", r"\operatorname{Cov}", "E"),
    ),
    Lesson(
        number="7",
        name="A real study",
        title="From the town to the doorstep",
        story="In a real experiment, the instrument was a lottery for a visit before an election. The treatment is a "
        "conversation at the door, and the outcome is voting. Those not assigned, the **controls**, get no visit, so "
        "there are no always-takers.",
        controls=(
            Control("What a conversation adds to turnout", tuple(range(0, 21, 5)), 0, "{} percentage points".format),
        ),
        picture=doors.knocking_on_doors,
        predictions=(
            Prediction(
                question="Only 30% come to the door. Suppose that assignment lifts turnout from 33% to 36%, which is 3 "
                "**percentage points**. The LATE is…",
                choices=("0.9 points", "3 points", "10 points"),
                right="10 points",
                reveal=(10,),
                why="It is 3 ÷ 30%. For the other 70%, ProxIV takes voting in two earlier elections as proxies for "
                "civic engagement, which plays the part of drive. It also adjusts for **covariates**: other recorded "
                "facts, such as age.",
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
