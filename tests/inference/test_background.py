"""What the covariates do to the proxies and to compliance must not pass for the trait, or for its absence."""

import numpy as np
import pytest
from scipy.special import expit

import proxiv_core as px
from benchmarks.worlds import measure, observe
from tests.samples import QUICK, codes


def sharing(product, strength=0.75, n=6000):
    """Both proxies follow a product of two of nine covariates."""
    rng = np.random.default_rng(0)
    trait, *numbers = rng.standard_normal((8, n))
    sex, region = rng.integers(2, size=n), rng.integers(6, size=n)
    shift = 0.7 * product(numbers, 2 * sex - 1, np.linspace(-1.5, 1.5, 6)[region])
    columns = {side: measure(rng, trait, strength) + shift for side in "zw"}
    columns |= {f"x{j}": values for j, values in enumerate(numbers)}
    columns |= {"x_sex": sex, "x_region": np.array(list("abcdef"))[region]}
    table, roles = observe(rng, 0.5 * trait, 1 + 1.5 * trait, 0.15 + 0.8 * expit(1.4 * trait), columns, always=0)
    return px.analyze(table, roles, QUICK, ["piv"])


PRODUCTS = {
    "age by sex": lambda numbers, sex, region: numbers[0] * sex,
    "two numbers": lambda numbers, sex, region: numbers[1] * numbers[2],
    "number by category": lambda numbers, sex, region: numbers[0] * region,
    "two categories": lambda numbers, sex, region: sex * region,
}


@pytest.mark.parametrize("product", PRODUCTS)
def test_a_product_that_both_proxies_follow_biases_neither_piv_nor_the_robust_set(product):
    found, plain = sharing(PRODUCTS[product]), sharing(lambda *_: 0)
    assert found.proximal.estimate == pytest.approx(plain.proximal.estimate, abs=0.06)
    assert found.diagnostics.proxy_pair().estimate == pytest.approx(plain.diagnostics.proxy_pair().estimate, abs=0.06)
    assert found.late.estimate > found.proximal.estimate + 0.4


def test_proxies_that_share_only_a_product_are_weak():
    assert "weak_proxies" in codes(sharing(PRODUCTS["age by sex"], strength=0.0, n=2000))


@pytest.mark.parametrize(("others", "shift"), [("ab", 0.0), ("a", 0.0), ("ab", 1.0)])
def test_a_level_with_five_compliers_is_named_and_leaves_the_proxies_their_strength(others, shift):
    """With a `shift`, the level also sets its people's proxies apart, so the fitted proxies mark it too."""
    for seed in range(3):
        rng = np.random.default_rng(seed)
        trait, is_remote = rng.standard_normal(3000), np.arange(3000) < 150
        columns = {side: measure(rng, trait, 0.75) + shift * is_remote for side in "zw"}
        columns["x"] = np.where(is_remote, "remote", rng.choice(list(others), 3000))
        compliance = np.where(is_remote, np.arange(3000) < 5, expit(0.3 + trait))
        table, roles = observe(rng, trait, 1 + trait, compliance, columns)
        found, without = (px.analyze(rows, roles, QUICK, ["piv"]) for rows in (table, table[~is_remote]))
        assert found.diagnostics.proxy_f > 0.7 * without.diagnostics.proxy_f and "few_compliers" not in codes(without)
        [warning] = [each for each in found.warnings if each.code == "few_compliers"]
        assert "'x' is 'remote'" in warning.message and "of 150 rows" in warning.message
