"""Trial designs drawn at random, and simulated trials of each. It imports nothing of ProxIV but `Roles`.

Every assumption holds, but whatever could bias an estimate is there. A stratum's level and effect go with its share
assigned. Larger clusters, and people with larger sampling weights, have higher outcomes and gain more. A design's
strata are fixed, and each trial draws its clusters and its people afresh.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, Self

import numpy as np
import pandas as pd
from scipy.special import expit

from proxiv_core import Roles

Lottery = Literal[
    "stated", "stated column", "estimated", "confounded", "sites", "small blocks", "pairs", "mixed blocks"
]
BLOCKED = ("sites", "small blocks", "pairs", "mixed blocks")
KINDS = ("a", "b", "c")  # the levels of a covariate that changes the effect

_PROXY_STRENGTH = 0.8  # each proxy's correlation with the latent trait
_WEIGHT_SPREAD = 0.5  # the standard deviation of the log sampling weights
_FEWEST_IN_AN_ARM = 12  # clusters, on average; an analysis needs five
_LARGE_STRATUM = 10  # rows for each subgroup, so that splitting by row seldom leaves a stratum with one arm


@dataclass(frozen=True)
class RandomDesign:
    """How a trial is run, and among whom.

    Attributes
    ----------
    lottery
        "stated" gives the analysis one probability, and "stated column" one that varies. "estimated" gives it none,
        and nor does "confounded", where the probability follows a covariate. The rest draw within strata.
    clusters, n_clusters, size_spread, cluster_noise
        Clusters are "assigned" whole, or else hold both arms: "sampled" ones follow the strata, and "crossing" ones
        cut across them. Their log sizes have the standard deviation `size_spread`, and their shared part of the
        outcome has `cluster_noise`.
    loss
        With "by chance", each arm loses its own share, and the analysis drops them. With "at random", loss follows the
        covariate and the stratum, some lack a proxy, and the analysis adjusts.
    site_spread
        How much the strata differ in both compliance and benefit.
    is_plain
        Nothing unrecorded changes the effect or confounds the treatment, so the comparators' assumptions hold too.
    grouped_by, n_groups
        A column that shifts the outcome, but changes no effect, is drawn for each "row", "unit" or "stratum".
    """

    seed: int
    n_rows: int
    lottery: Lottery
    share_assigned: float
    clusters: Literal["none", "assigned", "sampled", "crossing"]
    n_clusters: int
    size_spread: float
    cluster_noise: float
    weights: Literal["none", "sampling", "assignment", "both"]
    n_rare: int
    loss: Literal["none", "by chance", "at random"]
    lost_shares: tuple[float, float]
    site_spread: float
    outcome: Literal["normal", "skewed", "yes or no"]
    is_two_sided: bool
    is_plain: bool
    grouped_by: Literal["row", "unit", "stratum"]
    n_groups: int

    @classmethod
    def drawn(cls, seed: int) -> Self:
        rng = np.random.default_rng([seed, 0])

        def pick(*choices: Any) -> Any:
            return choices[rng.integers(len(choices))]

        lottery = pick("stated", "stated column", "estimated", "confounded", "sites", *BLOCKED, "small blocks")
        clusters = pick(*["none", "assigned"] * 4, "sampled", "crossing")
        is_known = lottery not in ("estimated", "confounded")
        is_plain = bool(rng.random() < 0.2)
        control_loss = round(rng.uniform(0.05, 0.3), 2)
        # Splitting small blocks by row or by unit would leave most of them with one arm.
        if lottery not in BLOCKED or lottery == "sites":
            grouped_by = pick("row", "row", "unit")
        else:
            grouped_by = pick("row", "stratum") if clusters == "assigned" else "stratum"
        share_assigned = pick(0.5, round(rng.uniform(0.2, 0.8), 2), round(rng.uniform(0.2, 0.8), 2))
        fewest_clusters = _FEWEST_IN_AN_ARM / min(share_assigned, 1 - share_assigned)
        n_clusters = round(np.exp(rng.uniform(np.log(fewest_clusters), np.log(200))))
        return cls(
            seed=seed,
            n_rows=int(rng.integers(600, 1501)),
            lottery=lottery,
            share_assigned=share_assigned,
            clusters=clusters,
            n_clusters=0 if clusters == "none" else n_clusters,
            size_spread=pick(0.0, round(rng.uniform(0.2, 0.9), 2), round(rng.uniform(0.2, 0.9), 2)),
            cluster_noise=round(rng.uniform(0.2, 0.8), 2),
            weights=pick("none", "none", "sampling", *(("assignment", "both") if is_known else ())),
            n_rare=pick(0, 0, 1, 3, 5),
            loss=pick("none", "by chance", "at random"),
            lost_shares=(control_loss, pick(control_loss, round(rng.uniform(0.05, 0.3), 2))),
            site_spread=pick(0.0, 0.5) if lottery in BLOCKED and not is_plain else 0.0,
            outcome=pick("normal", "skewed", "yes or no"),
            is_two_sided=bool(rng.random() < 0.4),
            is_plain=is_plain,
            grouped_by=grouped_by,
            n_groups=int(rng.integers(2, 9 if grouped_by == "row" else 4)),
        )

    def __str__(self) -> str:
        parts = [f"{self.n_rows:,} rows", f"{self.lottery} at {self.share_assigned}"]
        if self.lottery in BLOCKED:
            parts.append(f"{len(self.strata)} strata{' that differ' if self.site_spread else ''}")
        if self.clusters != "none":
            parts.append(f"{self.n_clusters} {self.clusters} clusters of spread {self.size_spread}")
        if self.weights != "none":
            parts.append(f"{self.weights} weights")
        if self.loss != "none":
            parts.append(f"{self.lost_shares} lost {self.loss}")
        parts += [f"{self.n_rare} rare", self.outcome, f"{self.n_groups} groups by {self.grouped_by}"]
        return ", ".join([*parts, "plain"] if self.is_plain else parts)

    @property
    def missing(self) -> Literal["adjust", "drop"]:
        return "adjust" if self.loss == "at random" else "drop"

    @property
    def rare_covariates(self) -> list[str]:
        return [f"rare{number}" for number in range(self.n_rare)]

    @property
    def roles(self) -> Roles:
        return Roles(
            outcome="y",
            treatment="a",
            instrument="r",
            treatment_proxies="z",
            outcome_proxies="w",
            covariates=["x", "kind", *self.rare_covariates],
            strata=["stratum"] if self.lottery in BLOCKED else [],
            propensity={"stated": self.share_assigned, "stated column": "chance"}.get(self.lottery),
            cluster=None if self.clusters == "none" else "cluster",
            weights=None if self.weights == "none" else "weight",
        )

    @cached_property
    def strata(self) -> pd.DataFrame:
        """Each one's `units`, how many are `assigned`, its `level`, its `site` difference and its `group`."""
        rng = np.random.default_rng([self.seed, 1])
        # Groups of whole strata get the same strata, so that their effects are equal.
        copies = self.n_groups if self.grouped_by == "stratum" else 1
        sizes = self._stratum_sizes(rng, (self.n_clusters if self.clusters == "assigned" else self.n_rows) // copies)
        shares = self.share_assigned + rng.choice([0, 0.15]) * rng.uniform(-1, 1, len(sizes))
        assigned = np.round(shares.clip(0.15, 0.85) * sizes).clip(1, sizes - 1).astype(int)
        level, site = rng.standard_normal((2, len(sizes))) * (len(sizes) > 1)
        one_copy = pd.DataFrame({"units": sizes, "assigned": assigned, "level": level, "site": site})
        return pd.concat([one_copy.assign(group=group) for group in range(copies)], ignore_index=True)

    def _stratum_sizes(self, rng: np.random.Generator, n_units: int) -> np.ndarray:
        def small_blocks(total: int) -> np.ndarray:
            smallest = rng.integers(3, 7)
            sizes = rng.integers(smallest, smallest + rng.choice([1, 5]), total)
            return sizes[: max(1, np.searchsorted(sizes.cumsum(), total))]

        def sites(total: int) -> np.ndarray:
            fewest_units = 8 if self.clusters == "assigned" else _LARGE_STRATUM * self.n_groups
            count = rng.integers(1, max(2, total // fewest_units)) + 1
            spare = max(total - count * fewest_units, 0)
            return fewest_units + rng.multinomial(spare, rng.dirichlet(np.ones(count)))

        match self.lottery:
            case "pairs":
                return np.full(n_units // 2, 2)
            case "small blocks":
                return small_blocks(n_units)
            case "sites":
                return sites(n_units)
            case "mixed blocks":
                return np.concatenate([[n_units // 3], small_blocks(n_units // 3), np.full(n_units // 6, 2)])
        return np.array([n_units])

    def people(self, rng: np.random.Generator) -> pd.DataFrame:
        """One trial, with what no analysis sees: each person's outcome, uptake and being recorded in either arm."""
        people = self._assigned(rng)
        n = len(people)
        trait, rarity = rng.standard_normal((2, n))
        people["kind"] = rng.choice(KINDS, n, p=[0.5, 0.3, 0.2])
        for name, share in zip(self.rare_covariates, (0.02, 0.01, 0.04, 0.02, 0.03), strict=False):
            people[name] = 1 * (rng.random(n) < share)
        for name in "zw":
            noise = np.sqrt(1 - _PROXY_STRENGTH**2) * rng.standard_normal(n)
            people[name] = _PROXY_STRENGTH * trait + 0.2 * people["x"] + noise

        people["sampling_weight"] = np.exp(_WEIGHT_SPREAD * rarity * (self.weights in ("sampling", "both")))
        own_chance = np.where(people["r"], people["chance"], 1 - people["chance"])
        people["weight"] = people["sampling_weight"] / own_chance ** (self.weights in ("assignment", "both"))

        site = self.site_spread * people["site"]
        # The marginal treatment effect is linear only if nothing that moves the outcome moves compliance too.
        by_covariate = 0.0 if self.is_plain and self.is_two_sided else 0.3 * people["x"]
        compliance = 0.25 + 0.7 * expit(0.4 + 1.2 * trait + by_covariate + 1.5 * site)
        always = 0.3 * (1 - compliance) * self.is_two_sided
        resistance = rng.random(n)
        people["a0"] = 1 * (resistance < always)
        people["a1"] = 1 * (resistance < always + compliance)

        untreated, treated = self._outcomes(rng, people, trait, rarity)
        people["effect"] = treated - untreated
        people["untreated"] = untreated
        for arm in "01":
            people[f"y{arm}"] = np.where(people[f"a{arm}"], treated, untreated)
        return self._with_losses(rng, people)

    def _assigned(self, rng: np.random.Generator) -> pd.DataFrame:
        """A row for each person, with her stratum, cluster, covariate x, group and arm."""
        strata = self.strata
        units = strata.loc[strata.index.repeat(strata["units"])].reset_index(names="stratum")
        n_units = len(units)
        units["x"] = rng.standard_normal(n_units)
        if self.lottery in BLOCKED:
            units["chance"] = units["assigned"] / units["units"]
            place = pd.Series(rng.random(n_units)).groupby(units["stratum"]).rank()
            units["r"] = 1 * (place <= units["assigned"])
        else:
            driver = {"stated column": rng.integers(-1, 2, n_units), "confounded": np.tanh(units["x"])}
            units["chance"] = self.share_assigned + 0.12 * driver.get(self.lottery, 0)
            units["r"] = 1 * (rng.random(n_units) < units["chance"])
        if self.grouped_by == "unit":
            units["group"] = rng.integers(self.n_groups, size=n_units)

        n_clusters = n_units if self.clusters == "assigned" else max(self.n_clusters, 1)
        bigness, shock = rng.standard_normal((2, n_clusters)) * (self.clusters != "none")
        sizes = np.exp(self.size_spread * bigness - self.size_spread**2 / 2)
        if self.clusters == "assigned":
            cluster = np.repeat(np.arange(n_units), np.ceil(sizes * self.n_rows / n_units).astype(int))
            people = units.loc[cluster].reset_index(drop=True)
            if self.lottery != "confounded":
                people["x"] = 0.6 * people["x"] + 0.8 * rng.standard_normal(len(people))
        else:
            cluster = rng.choice(n_clusters, n_units, p=sizes / sizes.sum())
            cluster = np.sort(cluster) if self.clusters == "sampled" else cluster
            people = units
        if self.grouped_by == "row":
            people["group"] = rng.integers(self.n_groups, size=len(people))
        return people.assign(cluster=cluster, bigness=bigness[cluster], shock=shock[cluster])

    def _outcomes(
        self, rng: np.random.Generator, people: pd.DataFrame, trait: np.ndarray, rarity: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Each person's, untreated and treated."""
        n = len(people)
        tilt = people["chance"] - self.share_assigned
        base = people["x"] + 0.5 * rarity + people["level"] + self.cluster_noise * people["shock"]
        base += 0.3 * people["bigness"] + 0.2 * people["group"] / self.n_groups
        effect = pd.Series(np.ones(n))
        if self.is_plain:
            # The comparators that ignore the instrument ignore the strata too, so these must not confound.
            base -= people["level"] * (people["chance"].nunique() > 1)
        else:
            base += 3 * tilt - 0.5 * trait
            effect += 0.8 * trait + 0.4 * people["x"] + 0.3 * (people["kind"] == "b") + 0.4 * rarity
            effect += 0.3 * people["bigness"] + tilt + self.site_spread * people["site"]
        if self.outcome == "yes or no":
            risk = 0.35 + 0.25 * np.tanh(base / 2)
            draw = rng.random(n)
            return 1.0 * (draw < risk).to_numpy(), 1.0 * (
                draw < risk + 0.15 + 0.2 * np.tanh(effect / 2 - 0.5)
            ).to_numpy()
        noise = rng.standard_normal(n) if self.outcome == "normal" else 1.5 * (rng.standard_exponential(n) - 1)
        return (base + noise).to_numpy(), (base + noise + effect).to_numpy()

    def _with_losses(self, rng: np.random.Generator, people: pd.DataFrame) -> pd.DataFrame:
        """Whoever is lost in the arm that loses fewer is lost in the other too, as Lee's bounds assume."""
        for_outcome, for_proxy = rng.random((2, len(people)))
        proneness = 1.0
        people["has_z"] = True
        if self.loss == "at random":
            proneness = 2 * expit(people["x"] + 0.7 * people["level"])
            people["has_z"] = for_proxy > 0.2 * expit(people["x"])
        for arm, share in enumerate(self.lost_shares):
            people[f"recorded{arm}"] = for_outcome >= share * proneness * (self.loss != "none")
        return people

    def table(self, people: pd.DataFrame) -> pd.DataFrame:
        """What the analysis sees of them."""
        seen = people[["r", "x", "kind", "w", "stratum", "cluster", "weight", "chance", "group", *self.rare_covariates]]
        outcome = in_own_arm(people, "y").where(in_own_arm(people, "recorded"))
        return seen.assign(y=outcome, a=in_own_arm(people, "a"), z=people["z"].where(people["has_z"]))


def in_own_arm(people: pd.DataFrame, name: str) -> pd.Series:
    return people[f"{name}1"].where(people["r"] == 1, people[f"{name}0"])
