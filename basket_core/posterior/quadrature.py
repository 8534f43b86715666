"""The exact engine's nodes: a (μ, σ) grid and a logit lattice, sized for a prior and a design."""

import math
import threading
from dataclasses import dataclass

import numpy as np
from scipy import sparse, special

from basket_core.base.arrays import Floats, blocks
from basket_core.errors import Cure, InputError
from basket_core.posterior.hierarchy import Hierarchy, Spread
from basket_core.posterior.lattice import RESOLUTION, Lattice, stretch

# The step between hyperparameter nodes, in posterior standard deviations. The midpoint rule's error
# on a normal integrand is about 2 exp(−2π² / STEP²), here 2e-5.
STEP = 1.3
NEGLIGIBLE = 11.0  # a drop in log density beyond which σ is not followed
LARGEST_SIGMA = 1e6
DENSE_CELLS = 4_000_000
MOST_NODES = 6000
BYTES_KEPT = 200_000_000  # of grids: five baskets of 30 need under 1 MB, and thirty of 1,000 up to 40 MB


@dataclass(frozen=True, eq=False)
class Quadrature:
    lattice: Lattice
    log_prior: Floats  # (hyper node,)
    kernel: Floats | sparse.csr_array  # (hyper node, lattice node): the masses of x given μ and σ

    @property
    def nbytes(self) -> int:
        if isinstance(self.kernel, np.ndarray):
            return self.kernel.nbytes
        return self.kernel.data.nbytes + self.kernel.indices.nbytes


def rounded_up(n: int) -> int:
    """The next of 4, 5, 6, 7, 8, 10, 12, 14, 16, 20, ..., so that similar sizes share their nodes."""
    step = 1 << max(n.bit_length() - 3, 0)
    return max(-(-n // step) * step, 4)


_Key = tuple[Hierarchy, int, float, Lattice | None]
_kept: dict[_Key, Quadrature] = {}  # the last used comes last
# Threads build one at a time, so never the same grid twice; a grid that is kept waits for no builder.
_KEEPING, _BUILDING = threading.Lock(), threading.Lock()


def quadrature(
    model: Hierarchy, largest_n: int, refine: float = 1.0, lattice: Lattice | None = None
) -> Quadrature:
    """Nodes fine enough for any data with at most `largest_n` patients a basket. It holds no data."""
    key = model, largest_n, refine, lattice
    if (grid := _kept.get(key)) is None:
        with _BUILDING:
            return _keep(key, _kept.get(key) or _build(*key))
    return _keep(key, grid)


def _keep(key: _Key, grid: Quadrature) -> Quadrature:
    with _KEEPING:
        _kept.pop(key, None)
        _kept[key] = grid
        while len(_kept) > 1 and sum(one.nbytes for one in _kept.values()) > BYTES_KEPT:
            del _kept[next(iter(_kept))]
    return grid


def _build(model: Hierarchy, largest_n: int, refine: float, lattice: Lattice | None) -> Quadrature:
    baskets = len(model.offset)
    noise = 4 / largest_n  # the least sampling variance of a basket's logit
    sigmas, sigma_masses = _sigma_nodes(model.spread, baskets, noise, STEP / refine)
    lattice = lattice or _lattice(model, largest_n, sigmas, refine)
    if 2 * lattice.half > MOST_NODES * refine:
        raise InputError(
            f"Numerical integration cannot resolve {baskets} baskets of up to {largest_n:,} patients under "
            "this prior. Use ",
            Cure("engine", "nuts"),
            ", or a prior that allows more spread between baskets.",
        )
    # μ lies where its prior or the data put it.
    extreme = math.log(largest_n * baskets) + 1
    low = min(model.mu_mean - 5 * model.mu_sd, -extreme - max(model.offset))
    high = max(model.mu_mean + 5 * model.mu_sd, extreme - min(model.offset))
    layers = []
    for sigma, mass in zip(sigmas, sigma_masses, strict=True):
        precision = (baskets - 1) / (sigma**2 + noise) + sigma**-2 + model.mu_sd**-2
        mu, widths = _mu_nodes(lattice, low, high, STEP / refine / math.sqrt(precision), model)
        log_mu = np.log(widths) - 0.5 * ((mu - model.mu_mean) / model.mu_sd) ** 2
        layers.append((mu, sigma, log_mu - special.logsumexp(log_mu) + mass))
    log_prior = np.concatenate([layer[2] for layer in layers])
    pieces = (
        lattice.normal_masses(mu[block], sigma)
        for mu, sigma, _ in layers
        for block in blocks(mu.size, lattice.nodes.size)
    )
    if log_prior.size * lattice.nodes.size <= DENSE_CELLS:
        return Quadrature(lattice, log_prior, np.concatenate(list(pieces)))
    banded = [sparse.csr_array(np.where(piece > 1e-20, piece, 0)) for piece in pieces]
    return Quadrature(lattice, log_prior, sparse.vstack(banded, format="csr"))


def _mu_nodes(
    lattice: Lattice, low: float, high: float, step: float, model: Hierarchy
) -> tuple[Floats, Floats]:
    """Nodes and widths for μ: its own even grid, or where that would be finer, the lattice's."""
    inside = (lattice.nodes >= low) & (lattice.nodes <= high)
    if step < 1.5 * lattice.spacing or (step < model.mu_sd / 4 and (high - low) / step > 2 * inside.sum()):
        return lattice.nodes[inside], lattice.widths[inside]
    mu = model.mu_mean + step * np.arange(
        math.floor((low - model.mu_mean) / step), math.ceil((high - model.mu_mean) / step) + 1
    )
    return mu, np.full(mu.size, step)


def _log_density(spread: Spread, log_sigma: Floats) -> Floats:
    """The prior density of log σ."""
    log_value = spread.power * log_sigma + math.log(spread.rate)
    return spread.shape * log_value - np.exp(log_value) - math.lgamma(spread.shape) + math.log(2)


def _sigma_nodes(spread: Spread, baskets: int, noise: float, widest: float) -> tuple[Floats, Floats]:
    """Nodes for σ, and their log prior masses."""
    if spread.value is not None:
        return np.array([spread.value]), np.zeros(1)
    probe = np.arange(-12, math.log(LARGEST_SIGMA), 0.002)
    prior, variance = _log_density(spread, probe), np.exp(2 * probe) + noise
    # Follow σ wherever the prior alone, identical baskets, or baskets far apart would take it.
    alike = prior - (baskets - 1) / 2 * np.log(variance)
    apart = alike - baskets * 18 / variance
    plausible = probe[np.any([curve > curve.max() - NEGLIGIBLE for curve in (prior, alike, apart)], axis=0)]
    low, high = plausible[0], plausible[-1]
    step = widest / max(math.sqrt(4 * spread.shape + 2 * baskets), 4)
    if spread.power > 0:
        # The density does not vanish at σ = 0, so the nodes are even in σ there and in log σ further out.
        # Baskets far apart hold σ in the prior's tail to within half its scale, which caps the spacing.
        scale = 1 / math.sqrt(2 * spread.rate)
        knee = min(math.sqrt(noise), scale)
        fine = knee * np.sinh(np.linspace(0, math.asinh(math.exp(high) / knee) + step, 4000))
        spacing = 1 / np.hypot(1 / (step * np.hypot(knee, fine)), 2 / (widest * scale))
        count = np.append(0, np.cumsum(2 * np.diff(fine) / (spacing[1:] + spacing[:-1])))
        sigmas = np.interp(np.arange(0.5, count[-1]), count, fine)
        return sigmas, _log_density(spread, np.log(sigmas)) + np.log(
            np.interp(sigmas, fine, spacing) / sigmas
        )
    # Baskets with no or only responders favour an ever larger σ, so the upper tail is followed further.
    log_sigmas = np.arange(low, min(high + 1, math.log(LARGEST_SIGMA)) + step, step)
    masses = _log_density(spread, log_sigmas) + math.log(step)
    beyond = special.gammainc(spread.shape, spread.rate * math.exp(-2 * log_sigmas[-1] - step))
    masses[-1] = np.logaddexp(masses[-1], math.log(max(beyond, 1e-300)))
    return np.exp(log_sigmas), masses


def _lattice(model: Hierarchy, largest_n: int, sigmas: Floats, refine: float) -> Lattice:
    """A lattice that resolves the narrowest posterior that a basket can have, wherever it lies."""
    baskets = len(model.offset)
    centre = -(max(model.offset) + min(model.offset)) / 2
    furthest = max(abs(mean - centre) for mean in (model.mu_mean, *model.own_mean))
    distance = np.linspace(0, max(8, furthest), 33)
    rate = special.expit(np.maximum(distance - (max(model.offset) - min(model.offset)) / 2, 0))
    information = largest_n * rate * (1 - rate)
    smallest = sigmas[0] ** 2
    from_each = 1 / (smallest + 1 / information)
    borrowed = 1 / (smallest + 1 / (model.mu_sd**-2 + (baskets - 1) * from_each))
    own = min(model.own_sd) ** -2 if model.exchangeable < 1 else 0
    for_basket = RESOLUTION / np.sqrt(information + np.maximum(borrowed, own))
    for_mu = STEP / np.sqrt(model.mu_sd**-2 + baskets * from_each)
    spacing = (np.minimum(for_basket, for_mu) / stretch(distance)).min()
    if (
        model.spread.value is not None
    ):  # with no other σ to average over, the lattice must resolve this one too
        spacing = np.clip(model.spread.value, spacing / 3, spacing)
    reach = furthest + 15 + 5 * (model.mu_sd + max(sigmas[-1], *model.own_sd))
    return Lattice(centre, min(spacing, 0.25) / refine, reach)
