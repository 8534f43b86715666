"""The exact engine's inner step in NumPy, as the product has it, and compiled by JAX."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from threadpoolctl import threadpool_limits

from basket_core.base.arrays import blocks
from basket_core.posterior.exact import _given_partners
from basket_core.posterior.hierarchy import Hierarchy, Spread
from basket_core.posterior.quadrature import quadrature
from benchmarks.timing import Targets, seconds

CASES, BASKETS = 2500, 5  # one chunk


@jax.jit
def compiled(partners: Any, log_marginal: Any, log_prior: Any, kernel: Any) -> Any:
    log_weights = partners @ log_marginal + log_prior
    return jnp.exp(jnp.maximum(log_weights - log_weights.max(axis=-1, keepdims=True), -230)) @ kernel


def main() -> None:
    grid, rng = (
        quadrature(Hierarchy((0.0,) * BASKETS, 0, 1, Spread.gamma_precision(2, 1)), 32),
        np.random.default_rng(1),
    )
    log_marginal = -rng.exponential(5, (31, grid.log_prior.size))
    partners = rng.multinomial(BASKETS - 1, np.full(31, 1 / 31), CASES).astype(float)

    def in_numpy() -> Any:
        parts = blocks(CASES, grid.log_prior.size)
        return np.concatenate(
            [_given_partners(partners[part], log_marginal, grid.log_prior) @ grid.kernel for part in parts]
        )

    def in_jax() -> Any:
        with jax.enable_x64(True):
            return np.asarray(compiled(partners, log_marginal, grid.log_prior, grid.kernel))

    targets = Targets()
    targets.show("JAX, first call", 1000 * seconds(in_jax, 1), "ms")
    np.testing.assert_allclose(in_jax().ravel(), in_numpy().ravel(), rtol=1e-9)
    targets.show("JAX, on all cores", 1000 * seconds(in_jax, 30), "ms")
    with threadpool_limits(1):
        targets.show("NumPy, on one core", 1000 * seconds(in_numpy, 30), "ms")


if __name__ == "__main__":
    main()
