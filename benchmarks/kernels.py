"""The exact engine's inner step in NumPy, as the product has it, and compiled by JAX."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from threadpoolctl import threadpool_limits

from basket_core.arrays import blocks
from basket_core.posterior.exact import _given_partners
from basket_core.posterior.hierarchy import Hierarchy, Spread
from basket_core.posterior.quadrature import quadrature
from benchmarks.timing import Targets, seconds

REPLICATES, BASKETS = 500, 5  # one chunk


@jax.jit
def compiled(log_marginal: Any, rows: Any, labels: Any, log_prior: Any, kernel: Any) -> Any:
    partners = (labels[:, :, None] == labels[:, None, :]) - jnp.eye(BASKETS)
    log_weights = partners @ log_marginal[rows] + log_prior
    return jnp.exp(jnp.maximum(log_weights - log_weights.max(axis=-1, keepdims=True), -230)) @ kernel


def main() -> None:
    grid, rng = (
        quadrature(Hierarchy((0.0,) * BASKETS, 0, 1, Spread.gamma_precision(2, 1)), 32),
        np.random.default_rng(1),
    )
    log_marginal = -rng.exponential(5, (31, grid.log_prior.size))
    rows, labels = (rng.integers(most, size=(REPLICATES, BASKETS)) for most in (31, 2))

    def in_numpy() -> Any:
        parts = blocks(REPLICATES, BASKETS * grid.log_prior.size)
        weights = (_given_partners(log_marginal[rows[part]], grid.log_prior, labels[part]) for part in parts)
        return np.concatenate([one.reshape(-1, grid.log_prior.size) @ grid.kernel for one in weights])

    def in_jax() -> Any:
        with jax.enable_x64(True):
            return np.asarray(compiled(log_marginal, rows, labels, grid.log_prior, grid.kernel))

    targets = Targets()
    targets.show("JAX, first call", 1000 * seconds(in_jax, 1), "ms")
    np.testing.assert_allclose(in_jax().ravel(), in_numpy().ravel(), rtol=1e-9)
    targets.show("JAX, on all cores", 1000 * seconds(in_jax, 30), "ms")
    with threadpool_limits(1):
        targets.show("NumPy, on one core", 1000 * seconds(in_numpy, 30), "ms")


if __name__ == "__main__":
    main()
