from dataclasses import replace

import numpy as np
import pytest

from proxiv_core import BridgeSettings
from proxiv_core.learning import inputs
from proxiv_core.learning.features import kernel_features
from proxiv_core.learning.folds import draw_split
from proxiv_core.learning.minimax import MomentCondition, solve, subfold_moments, total
from proxiv_core.learning.tuning import PENALTIES, held_out_risk

N = 90
EVERYONE = np.arange(N)
FULL_RANK = BridgeSettings(landmarks=N, linear_terms=False, bandwidth=0.7)
rng = np.random.default_rng(0)
W, Z, X, A, T, WEIGHTS = *rng.standard_normal((3, N)), rng.normal(1, 1, N), rng.standard_normal(N), rng.uniform(1, 2, N)
SPLIT = draw_split(np.zeros(N, dtype=int), None, 5, rng)


def features(*columns, settings=FULL_RANK):
    items = [c if isinstance(c, inputs.Input) else inputs.Input(c) for c in columns]
    return kernel_features(items, settings, 1.0, np.random.default_rng(1))


def dense_gaussian(columns, multiplier):
    points = np.column_stack(columns)
    distances = np.linalg.norm(points[:, None] - points[None], axis=2)
    return np.exp(-(distances**2) / (2 * (multiplier * np.median(distances[np.triu_indices(N, 1)])) ** 2))


def by_block(bridge, critic, weights=WEIGHTS):
    return subfold_moments(bridge, critic, MomentCondition(A, T, T), weights, SPLIT, (frozenset(range(5)),))[0]


@pytest.mark.parametrize(("penalty", "critic_penalty"), [(0.3, 10.0), (5.0, 0.5)])
def test_full_rank_nystrom_equals_the_dense_saddle_point(penalty, critic_penalty, monkeypatch):
    monkeypatch.setattr("proxiv_core.learning.features._RANK_TOLERANCE", 1e-10)
    # Stationarity in f = Kα and g = Lγ of Σw(t − af)g − Σwg²/2 − κn‖g‖²/2 + λn‖f‖²/2, solved jointly.
    k, l_ = dense_gaussian([W, X], 0.7), dense_gaussian([Z, X], 0.7)
    wa = np.diag(WEIGHTS * A)
    system = np.block([[wa @ k, np.diag(WEIGHTS) @ l_ + critic_penalty * np.eye(N)], [penalty * np.eye(N), -wa @ l_]])
    alpha = np.linalg.solve(system, np.concatenate([WEIGHTS * T, np.zeros(N)]))[:N]

    bridge = features(W, X)
    beta = solve(total(by_block(bridge, features(Z, X)).values()), [penalty], critic_penalty, has_constant=False)
    np.testing.assert_allclose(bridge.take(EVERYONE) @ beta[:, 0], k @ alpha, atol=1e-6)


def test_the_mixed_kernel_is_gaussian_times_aitchison_aitken():
    city, vote = rng.integers(0, 4, N), rng.integers(0, 2, N)
    categories = inputs.category(city, np.ones(N), False), inputs.category(vote, np.ones(N), True)
    settings = replace(FULL_RANK, category_smoothing=0.6, proxy_smoothing=0.2)
    phi = features(W, X, *categories, settings=settings).take(EVERYONE)
    expected = dense_gaussian([W], 0.7) * dense_gaussian([X], 0.7)
    expected *= np.where(city[:, None] == city, 1, 0.6) * np.where(vote[:, None] == vote, 1, 0.2)
    np.testing.assert_allclose(phi @ phi.T, expected, atol=1e-7)


def test_a_path_equals_its_points_and_spares_the_constant():
    settings = replace(FULL_RANK, linear_terms=True, landmarks=20)
    moments = total(by_block(features(W, X, settings=settings), features(Z, X, settings=settings)).values())
    path = solve(moments, [0.1, 3.0, 1e9], 10.0, has_constant=True)
    np.testing.assert_allclose(path[:, 1], solve(moments, [3.0], 10.0, has_constant=True)[:, 0], atol=1e-9)
    assert np.abs(path[1:, 2]).max() < 1e-6 < 1e-3 < abs(path[0, 2])


def test_held_out_risk_is_the_dense_v_statistic():
    bridge, critic, ones = features(W, X), features(Z, X), np.ones(N)
    fitting = by_block(bridge, critic, ones)
    risk = held_out_risk(fitting, {0: fitting[0]}, np.bincount(SPLIT.subfold), 10.0, has_constant=False)

    rows = np.flatnonzero(SPLIT.subfold == 0)
    beta = solve(total(fitting[block] for block in range(1, 5)), PENALTIES, 10.0, has_constant=False)
    residuals = T[rows, None] - A[rows, None] * (bridge.take(rows) @ beta)
    kernel = dense_gaussian([Z, X], 0.7)[np.ix_(rows, rows)]
    np.testing.assert_allclose(risk, np.einsum("ip,ij,jp->p", residuals, kernel, residuals) / len(rows) ** 2, rtol=1e-5)


def test_streamed_features_equal_stored_ones():
    stored, streamed = (features(W, X).stored(n) for n in (len(EVERYONE), 10**6))
    assert streamed.nbytes == 0 < stored.nbytes
    np.testing.assert_allclose(streamed.take(EVERYONE[::3]), stored.take(EVERYONE[::3]), atol=1e-9)
