"""The NUTS engine: the hierarchical model in NumPyro, compiled once and fitted to one trial."""

import threading
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist
from numpyro.infer import NUTS, init_to_uniform
from numpyro.infer.util import constrain_fn
from scipy import special

from basket_core.base.arrays import Ints
from basket_core.posterior.draws import CHAINS, Draws, diagnose
from basket_core.posterior.hierarchy import Hierarchy, Spread
from basket_core.posterior.jax_cache import compile_cached

WARMUP, DRAWS = 500, 2500
# (target acceptance rate, steps for each draw kept): the usual run, and the stricter one after trouble.
USUAL, STRICT = (0.9, 1), (0.99, 3)
# Trials are padded with empty baskets to one of these sizes, so that one compilation serves many trials.
PADDED_SIZES = (6, 12, 30, 100)

# NumPyro's effect handlers are a global stack, so only one thread may trace a model at a time.
_TRACING = threading.Lock()
_compiled: dict[int, Any] = {}


class _Data(NamedTuple):
    """Arrays over baskets, then the prior's scalars. Clusters are indexed like baskets."""

    y: Any
    n: Any
    cluster: Any
    offset: Any
    own_mean: Any
    own_sd: Any
    used: Any  # whether a cluster has any patient
    mu_mean: Any
    mu_sd: Any
    power: Any
    shape: Any
    rate: Any
    exchangeable: Any


def _component(data: _Data, z: jax.Array, mean: jax.Array, sd: jax.Array) -> tuple[jax.Array, jax.Array]:
    """x ~ N(mean, sd) and y ~ Binomial(n, expit(offset + x)), as x and a log density of z.

    z is x standardised by a normal approximation to its conditional posterior. Without data that is the
    usual non-centred form, x = mean + sd z; with much data it avoids the narrow ridge which that form has.
    """
    observed = (data.y + 0.5) / (data.n + 1)
    information = data.n * observed * (1 - observed)
    shrink = 1 / (1 + information * sd**2)
    gap = jax.scipy.special.logit(observed) - data.offset - mean
    standard = shrink * information * sd * gap + jnp.sqrt(shrink) * z
    x = mean + sd * standard
    likelihood = data.y * (data.offset + x) - data.n * jax.nn.softplus(data.offset + x)
    return x, likelihood + dist.Normal().log_prob(standard) + jnp.log(shrink) / 2


def _model(data: _Data) -> None:
    real = dist.ImproperUniform(dist.constraints.real, (), ())
    with numpyro.plate("baskets", data.y.size):
        mu = data.mu_mean + data.mu_sd * numpyro.sample("mu", dist.Normal())
        # σ^power ~ Gamma(shape, rate), sampled as its log. Unused clusters get a harmless normal instead.
        log_gamma = numpyro.sample("log_gamma", real)
        numpyro.factor(
            "spread", jnp.where(data.used, data.shape * log_gamma - jnp.exp(log_gamma), -(log_gamma**2))
        )
        sigma = jnp.exp((log_gamma - jnp.log(data.rate)) / data.power)

        z = numpyro.sample("z", real)
        shared, log_shared = _component(data, z, mu[data.cluster], sigma[data.cluster])
        own, log_own = _component(data, z, data.own_mean, data.own_sd)
        log_shared += jnp.log(data.exchangeable)
        log_own += jnp.log1p(-data.exchangeable)
        numpyro.factor("responders", jnp.logaddexp(log_shared, log_own))  # the indicator, summed out

        numpyro.deterministic("shared", shared)
        numpyro.deterministic("own", own)
        numpyro.deterministic("is_shared", jax.nn.sigmoid(log_shared - log_own))


@jax.jit
def _chain(
    data: _Data, acceptance: jax.Array, thinning: jax.Array, seed: jax.Array, number: jax.Array
) -> tuple[jax.Array, ...]:
    """One chain's draws of x and of the hyperparameters, and its count of divergences."""
    start_key, indicator_key = jax.random.split(jax.random.split(jax.random.PRNGKey(seed), CHAINS)[number])
    kernel = NUTS(_model, target_accept_prob=acceptance, init_strategy=init_to_uniform(radius=1))
    start = kernel.init(start_key, WARMUP, model_args=(data,), model_kwargs={})

    def step(_: Any, carried: tuple[Any, jax.Array]) -> tuple[Any, jax.Array]:
        state = kernel.sample(carried[0], (data,), {})
        return state, carried[1] + state.diverging

    def draw(state: Any, index: jax.Array) -> tuple[Any, Any]:
        state, divergences = jax.lax.fori_loop(0, jnp.where(index < WARMUP, 1, thinning), step, (state, 0))
        return state, (state.z, divergences)

    _, trace = jax.lax.scan(draw, start, jnp.arange(WARMUP + DRAWS))
    kept, divergences = jax.tree.map(lambda values: values[WARMUP:], trace)
    sites = jax.vmap(partial(constrain_fn, _model, (data,), {}, return_deterministic=True))(kept)
    x = jnp.where(jax.random.bernoulli(indicator_key, sites["is_shared"]), sites["shared"], sites["own"])
    return x, kept["mu"], kept["log_gamma"], divergences.sum()


def _padded_size(baskets: int) -> int:
    return next((size for size in PADDED_SIZES if size >= baskets), baskets)


def is_compiled(baskets: int) -> bool:
    """Whether a trial of this many baskets can be fitted without waiting for the compiler."""
    return _padded_size(baskets) in _compiled


def _run(data: _Data, tuning: tuple[float, int], seed: int) -> list[np.ndarray]:
    arguments = data, np.float64(tuning[0]), np.int64(tuning[1]), np.int64(seed)
    if data.y.size not in _compiled:
        with _TRACING, jax.enable_x64(True):
            if data.y.size not in _compiled:
                _compiled[data.y.size] = compile_cached(_chain, *arguments, np.int64(0))

    def run_chain(number: int) -> list[np.ndarray]:
        with jax.enable_x64(True):  # the setting belongs to a thread
            return [np.asarray(part) for part in _compiled[data.y.size](*arguments, np.int64(number))]

    with ThreadPoolExecutor(CHAINS, thread_name_prefix="chain") as pool:
        return [np.stack(parts) for parts in zip(*pool.map(run_chain, range(CHAINS)), strict=True)]


def sample(model: Hierarchy, y: Ints, n: Ints, labels: Ints, seed: int) -> Draws:
    """Fit one trial with four chains; on any sign of trouble, again with stricter settings."""
    baskets, size = y.size, _padded_size(y.size)

    def padded(values: Any, filler: float = 0.0) -> np.ndarray:
        return np.concatenate([np.broadcast_to(values, baskets), np.full(size - baskets, filler)])

    cluster = np.concatenate([np.unique(labels, return_inverse=True)[1], np.arange(baskets, size)])
    used = np.bincount(cluster, padded(n), minlength=size) > 0
    spread = model.spread
    # An absent basket's cluster may be unused, and then its σ does not follow the prior; nothing reads it.
    data = _Data(
        padded(y),
        padded(n),
        cluster.astype(np.int64),
        padded(model.offset),
        padded(model.own_mean),
        padded(model.own_sd, 1.0),
        used,
        *np.array(
            [model.mu_mean, model.mu_sd, spread.power, spread.shape, spread.rate, model.exchangeable], float
        ),
    )
    for tuning in (USUAL, STRICT):
        x, mu, log_gamma, divergences = _run(data, tuning, seed)
        x = x[..., :baskets]
        rhat, ess = diagnose(np.concatenate([x, mu[..., used], log_gamma[..., used]], axis=-1))
        rates = special.expit(x + np.array(model.offset))
        draws = Draws(rates, rhat.max(), ess.min(), int(divergences.sum()), rerun=tuning is STRICT)
        if not draws.troubled:
            break
    return draws


def warm_up() -> None:
    """Compile the sampler for trials of up to 12 baskets."""
    for baskets in PADDED_SIZES[:2]:
        ones = np.ones(baskets, dtype=int)
        sample(Hierarchy((0.0,) * baskets, 0, 1, Spread.gamma_precision(2, 1)), ones, 5 * ones, ones, seed=1)
