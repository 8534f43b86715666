"""Baskets that are analysed without borrowing, many cases at once."""

import numpy as np
from scipy import stats

from basket_core.base.arrays import BLOCK_CELLS
from basket_core.posterior.models.independent import Independent
from basket_core.procedure import Procedure


def test_more_cases_than_one_block_holds_each_get_their_own_beta_posterior():
    rng, p0 = np.random.default_rng(1), np.linspace(0.05, 0.4, 30)
    cases = 3 * BLOCK_CELLS // p0.size
    basket, n = rng.integers(p0.size, size=cases), rng.integers(1, 200, size=cases)
    y = rng.binomial(n, 0.25)
    found = Procedure(None, Independent(), p0, "centred").alone(basket, y, n, None)
    assert np.allclose(found.mean, (y + 1) / (n + 2), rtol=0, atol=1e-12)
    assert np.allclose(found.prob, stats.beta.sf(p0[basket], y + 1, n - y + 1), rtol=0, atol=1e-9)
