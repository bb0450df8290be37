from itertools import islice

import numpy as np
import pytest

from proxiv_core.learning.bootstrap import resample_counts
from proxiv_core.learning.folds import draw_split


@pytest.mark.parametrize("folds", [2, 3, 5, 8])
def test_folds_share_out_each_cell(folds):
    rng = np.random.default_rng(0)
    cells = rng.choice(4, 503, p=[0.5, 0.3, 0.17, 0.03])
    split = draw_split(cells, None, folds, rng)
    for cell in range(4):
        assert np.ptp(np.bincount(split.fold[cells == cell], minlength=folds)) <= 1


def test_clusters_stay_whole_in_folds_and_resamples():
    rng = np.random.default_rng(0)
    clusters = rng.permutation(np.arange(400) % 40)
    counts = next(resample_counts(400, clusters % 4, clusters, rng))
    for by_row in (draw_split(rng.integers(0, 4, 400), clusters, 5, rng).block, counts):
        assert len(set(by_row)) > 1
        assert all(np.ptp(by_row[clusters == cluster]) == 0 for cluster in range(40))
    np.testing.assert_allclose(np.bincount(clusters % 4, counts), 100)


def test_the_bootstrap_keeps_the_variance_of_a_paired_design():
    rng = np.random.default_rng(0)
    values = rng.standard_normal(400)
    means = [counts @ values / 400 for counts in islice(resample_counts(400, np.arange(400) // 2, None, rng), 3000)]
    textbook = ((values[::2] - values[1::2]) ** 2).sum() / 400**2
    assert np.var(means) == pytest.approx(textbook, rel=0.1)
