"""Every choice that shapes an analysis, other than the data and the roles."""

from dataclasses import asdict, dataclass, field
from numbers import Integral, Real
from typing import Any, Self

from proxiv_core.errors import InputError

KERNELS = ("auto", "gaussian", "mixed")
MOMENTS = ("auto", "plug_in", "orthogonal")
LEARNERS = ("fast", "neural", "boosting")
TUNINGS = ("fixed", "held_out")
MISSING = ("drop", "adjust")
SIDES = ("outcome_bridge", "compliance_bridge")

# The lowest and the highest value of each numeric setting. They are judgements, meant to be wider than any sensible
# choice while keeping the solver stable and the waiting time finite.
RANGES: dict[str, tuple[float, float]] = {
    "bandwidth": (0.05, 50.0),
    "category_smoothing": (0.0, 1.0),
    "proxy_smoothing": (0.0, 1.0),
    "penalty": (1e-4, 1e6),
    "critic_penalty": (1e-4, 1e6),
    "landmarks": (2, 1000),
    "seed": (0, 2**32 - 1),
    "folds": (2, 20),
    "repeats": (1, 100),
    "bootstrap_draws": (20, 10_000),
}


@dataclass(frozen=True, kw_only=True)
class BridgeSettings:
    """The kernel and regularisation of one bridge, and of the critic that tests its equation.

    Parameters
    ----------
    kernel : {"auto", "gaussian", "mixed"}
        "auto" is Gaussian where every input is numeric, and otherwise the mixed-data product kernel.
    bandwidth : float
        A multiple of the median distance between rows.
    category_smoothing, proxy_smoothing : float
        The mixed kernel's value for unequal levels of a covariate, and of a proxy.
    penalty, critic_penalty : float
        λ·n and κ·n, the ridge penalties on the bridge and on its critic, scaled so that one value suits every n.
    landmarks : int
        The number of rows at which the kernel is evaluated, in the Nyström approximation.
    linear_terms : bool
        Whether a free constant, the proxies and the covariates enter beside the kernel. Only then does the bridge see
        the strata.
    normal_scores : bool
        Whether numeric proxies are replaced by the normal quantiles of their ranks. The regressions do the same where
        both bridges do.

    Examples
    --------
    >>> import proxiv_core as px
    >>> px.Settings(outcome_bridge=px.BridgeSettings(penalty=1.0)).outcome_bridge.penalty
    1.0
    """

    # The paper gives none of these numbers. The median bandwidth is the usual rule, and the penalties and the landmarks
    # were chosen across the simulated worlds of benchmarks/accuracy.py, on other seeds than it reports. The smoothings
    # are a judgement: a higher one borrows more between a category's levels, for less noise and more bias.
    kernel: str = "auto"
    bandwidth: float = 1.0
    category_smoothing: float = 0.8
    proxy_smoothing: float = 0.5
    penalty: float = 0.2
    critic_penalty: float = 50.0
    landmarks: int = 80
    linear_terms: bool = True
    normal_scores: bool = True

    def __post_init__(self) -> None:
        _check_choice("kernel", self.kernel, KERNELS)
        _check_choice("linear_terms", self.linear_terms, (True, False))
        _check_choice("normal_scores", self.normal_scores, (True, False))
        _check_numbers(self, int, "landmarks")
        _check_numbers(self, float, "bandwidth", "category_smoothing", "proxy_smoothing", "penalty", "critic_penalty")


@dataclass(frozen=True, kw_only=True)
class Settings:
    """How to fit. The defaults need no tuning. Settings are frozen, so change one with `dataclasses.replace`.

    Parameters
    ----------
    seed : int
        It fixes the folds, the landmarks and the bootstrap.
    folds : int
        The folds for cross-fitting, from 2 to 20. "piv_efficient" needs 3.
    repeats : int, optional
        Exactly this many splits, from 1 to 100, aggregated by the median. By default there are as many as it takes
        for the seed to move the answer by under 0.1 standard errors.
    learner : {"fast", "neural", "boosting"} or scikit-learn estimator
        What fits the regressions. A regressor fits them all; a classifier fits the two-valued responses, and "fast"
        the rest. It is cloned, gets standardised inputs and any weights, and is seeded where its `random_state` is
        None. Pipelines, searches and stacks work.
    moments : {"auto", "plug_in", "orthogonal"}
        The bridge equations of the paper's four estimators. "auto" is orthogonal if the assignment probability is
        estimated.
    tuning : {"fixed", "held_out"}
        With "held_out", each fold chooses its own bandwidth and penalty.
    outcome_bridge, compliance_bridge : BridgeSettings
        Each bridge's kernel and regularisation.
    wald_adjusts_for_proxies : bool
        If False, the LATE adjusts for the covariates alone.
    bootstrap_draws : int
        The resamples behind the interval of "icsw", which bootstraps up to 5,000 rows.
    missing : {"drop", "adjust"}
        "adjust" keeps the rows that lack the outcome, the treatment or a proxy, and takes them as missing at random.

    Examples
    --------
    >>> import proxiv_core as px
    >>> world = px.World()
    >>> len(px.analyze(world.sample(500), world.roles(), px.Settings(repeats=3), ["piv"]).splits)
    3
    """

    seed: int = 0
    folds: int = 5
    repeats: int | None = None
    learner: Any = "fast"
    moments: str = "auto"
    tuning: str = "fixed"
    outcome_bridge: BridgeSettings = field(default_factory=BridgeSettings)
    compliance_bridge: BridgeSettings = field(default_factory=BridgeSettings)
    wald_adjusts_for_proxies: bool = True
    bootstrap_draws: int = 200
    missing: str = "drop"

    def __post_init__(self) -> None:
        _check_numbers(self, int, "seed", "folds", "bootstrap_draws")
        if self.repeats is not None:
            _check_numbers(self, int, "repeats")
        _check_choice("missing", self.missing, MISSING)
        _check_choice("moments", self.moments, MOMENTS)
        _check_choice("tuning", self.tuning, TUNINGS)
        _check_choice("wald_adjusts_for_proxies", self.wald_adjusts_for_proxies, (True, False))
        _check_learner(self.learner)
        for name in SIDES:
            if not isinstance(getattr(self, name), BridgeSettings):
                raise InputError(f"The setting {name} must be a BridgeSettings.", code="bad_setting")

    @classmethod
    def paper(cls, seed: int = 0) -> Self:
        """Follow Yao and Yin: kernels alone, held-out tuning, neural networks, one split, and a LATE adjusted for X.

        As in the paper, the strata give the assignment probability, and stay out of the bridges.

        Parameters
        ----------
        seed : int
            As in `Settings`.

        Returns
        -------
        Settings

        Examples
        --------
        >>> import proxiv_core as px
        >>> px.Settings.paper().learner
        'neural'
        """
        bridge = BridgeSettings(linear_terms=False, normal_scores=False)
        return cls(
            seed=seed,
            repeats=1,
            learner="neural",
            tuning="held_out",
            outcome_bridge=bridge,
            compliance_bridge=bridge,
            wald_adjusts_for_proxies=False,
        )


def settings_to_dict(settings: Settings) -> dict[str, Any]:
    """Turn settings into plain values that JSON can hold."""
    if not isinstance(settings.learner, str):
        raise InputError(
            f"A scikit-learn estimator cannot be saved to a file. Use one of {', '.join(LEARNERS)}.", code="bad_setting"
        )
    return asdict(settings)


def settings_from_dict(stored: dict[str, Any]) -> Settings:
    """Rebuild the settings from what `settings_to_dict` gave."""
    bridges: dict[str, Any] = {side: BridgeSettings(**stored[side]) for side in SIDES}
    return Settings(**(stored | bridges))


def _check_choice(name: str, value: object, choices: tuple[object, ...]) -> None:
    if value not in choices:
        raise InputError(
            f"The setting {name} is {value!r}. Use one of {', '.join(map(str, choices))}.", code="bad_setting"
        )


def _check_learner(learner: Any) -> None:
    # The class is asked and not the instance, because an unfitted stack of estimators hides its `predict`.
    is_estimator = all(hasattr(type(learner), name) for name in ("fit", "predict", "get_params"))
    if isinstance(learner, type) or not (is_estimator or learner in LEARNERS):
        raise InputError(
            f"The setting learner is {learner!r}. Use one of {', '.join(LEARNERS)}, "
            "or an instance of a scikit-learn estimator.",
            code="bad_setting",
        )


def _check_numbers(settings: object, kind: type[int] | type[float], *names: str) -> None:
    """Check each field against its range, and store it as a plain Python number, so that NumPy's can be saved too."""
    accepted_type, wanted = (Integral, "a whole number") if kind is int else (Real, "a number")
    for name in names:
        value: Any = getattr(settings, name)
        low, high = RANGES[name]
        is_number = isinstance(value, accepted_type) and not isinstance(value, bool)
        if not is_number or not low <= value <= high:
            raise InputError(
                f"The setting {name} is {value!r}. Use {wanted} from {low:,} to {high:,}.", code="bad_setting"
            )
        object.__setattr__(settings, name, kind(value))  # the dataclass is frozen
