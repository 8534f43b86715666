"""A grid on the logit scale, and the summaries of a distribution that is given by its masses on it.

The nodes are evenly spaced in u, where x = centre + FAR sinh(NEAR sinh(u) / FAR). They are close together
where binomial data are most informative and reach far into the tails with few points. For smooth
densities the midpoint rule in u converges faster than any power of the spacing.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial import polynomial
from scipy import special

from basket_core.base.arrays import Floats, Ints
from basket_core.posterior.model import Summary, tails

NEAR, FAR = 3.0, 15.0
# The spacing, as a share of the smallest standard deviation that the grid must resolve.
RESOLUTION = 0.6

_STENCIL = np.arange(-3, 5)


def _cdf_polynomial() -> Floats:
    """The matrix that turns eight running sums of masses into the local polynomial of the true CDF.

    The running sums differ from the CDF by the midpoint rule's error. Averaging their interpolant
    over one cell removes it (Euler–Maclaurin).
    """
    powers = range(_STENCIL.size)
    average = [
        [math.comb(k, j) / (2 ** (k - j) * (k - j + 1)) if k >= j and (k - j) % 2 == 0 else 0 for k in powers]
        for j in powers
    ]
    return np.array(average) @ np.linalg.inv(np.vander(_STENCIL, increasing=True))


_TO_CDF = _cdf_polynomial()


def stretch(distance: Floats) -> Floats:
    """How much wider the spacing is at a distance from the centre than at the centre."""
    return np.hypot(1, distance / FAR) * np.hypot(1, FAR * np.arcsinh(distance / FAR) / NEAR)


@dataclass(frozen=True)
class Lattice:
    centre: float
    spacing: float  # at the centre
    reach: float  # from the centre to the last node

    @classmethod
    def for_betas(cls, smallest_shape: float, largest_total: float) -> "Lattice":
        """A lattice that resolves the logit of any beta variable with shapes in this range."""
        return cls(0.0, min(0.2, RESOLUTION * 2 / math.sqrt(largest_total)), 15 + 25 / smallest_shape)

    @cached_property
    def half(self) -> int:
        """The number of nodes on each side of the centre."""
        return math.ceil(math.asinh(FAR * math.asinh(self.reach / FAR) / NEAR) * NEAR / self.spacing) + 4

    @cached_property
    def nodes(self) -> Floats:
        return self._point(np.arange(2 * self.half + 1.0))

    @cached_property
    def widths(self) -> Floats:
        return self.spacing * stretch(self.nodes - self.centre)

    def _point(self, index: Floats) -> Floats:
        return self.centre + FAR * np.sinh(NEAR * np.sinh((index - self.half) * self.spacing / NEAR) / FAR)

    def _index(self, point: Floats) -> Floats:
        u = np.arcsinh(FAR * np.arcsinh((point - self.centre) / FAR) / NEAR)
        return np.clip(self.half + u * NEAR / self.spacing, 0, 2 * self.half)

    def normal_masses(self, mean: Floats, sd: Floats | float) -> Floats:
        """(mean, node) masses of normal distributions. Each row sums to 1, however narrow it is."""
        exponent = -0.5 * ((self.nodes - mean[:, None]) / np.reshape(sd, (-1, 1))) ** 2
        masses = floored_exp(exponent - exponent.max(axis=1, keepdims=True)) * self.widths
        return masses / masses.sum(axis=1, keepdims=True)

    def beta_masses(self, a: Floats, b: Floats) -> Floats:
        """(..., node) masses of the logits of beta variables."""
        basis = np.stack([special.log_expit(self.nodes), special.log_expit(-self.nodes), np.log(self.widths)])
        exponent = np.stack([a, b, np.ones_like(a)], axis=-1) @ basis
        masses = floored_exp(exponent - special.betaln(a, b)[..., None])
        return masses / masses.sum(axis=-1, keepdims=True)

    def summarise(self, masses: Floats, offset: Floats, p0: Floats, level: float | None) -> Summary:
        """Summarise expit(x + offset) from (replicate, basket, node) masses, which need not sum to 1."""
        running = np.cumsum(masses, axis=-1)
        total = running[..., -1]
        shifts, shift = np.unique(offset, return_inverse=True)
        rate = special.expit(self.nodes[:, None] + shifts)
        moments = masses.reshape(-1, self.nodes.size) @ np.concatenate([rate, rate**2], axis=1)
        moments = moments.reshape(*total.shape, -1)
        mean, square = (
            moments[:, np.arange(shift.size), shift + start] / total for start in (0, shifts.size)
        )
        # A running sum belongs to the upper edge of its node's cell.
        edge = self._index(special.logit(p0) - offset) - 0.5
        cell = np.floor(edge).astype(np.intp)
        below = polynomial.polyval(edge - cell, self._cdf(running, cell), tensor=False) / total
        lower = upper = np.full_like(mean, np.nan)
        if level is not None:
            lower, upper = (special.expit(self._quantile(running, q * total) + offset) for q in tails(level))
        return Summary(mean, np.maximum(square - mean**2, 0), lower, upper, np.clip(1 - below, 0, 1))

    def below(self, points: Floats) -> Floats:
        """(..., node) weights whose product with masses is the mass below each point, exactly as `summarise` has it."""
        edge = self._index(points) - 0.5
        cell = np.floor(edge).astype(np.intp)
        on_sums = ((edge - cell)[..., None] ** np.arange(_STENCIL.size)) @ _TO_CDF
        sums = np.clip(cell[..., None] + _STENCIL, 0, self.nodes.size - 1)
        steps = np.zeros((cell.size, self.nodes.size))
        np.add.at(
            steps,
            (np.arange(cell.size)[:, None], sums.reshape(cell.size, -1)),
            on_sums.reshape(cell.size, -1),
        )
        return np.cumsum(steps[:, ::-1], axis=1)[:, ::-1].reshape(*cell.shape, -1)

    def rough_quantiles(self, masses: Floats, levels: Floats) -> Floats:
        """(row, level) points, to within a fraction of a cell."""
        running = np.cumsum(masses, axis=-1)
        return self._point(
            np.array([np.interp(levels * row[-1], row, np.arange(row.size) + 0.5) for row in running])
        )

    def _cdf(self, running: Floats, cell: Ints) -> Floats:
        """(power, replicate, basket) coefficients of the CDF from the upper edge of a cell onward."""
        size = running.shape[-1]
        rows = np.arange(0, running.size, size).reshape(running.shape[:-1])
        index = rows + np.clip(cell + _STENCIL[:, None, None], 0, size - 1)
        return np.tensordot(_TO_CDF, running.ravel().take(index), axes=1)

    def _quantile(self, running: Floats, target: Floats) -> Floats:
        cell = (running >= target[..., None]).argmax(axis=-1) - 1
        cdf = self._cdf(running, cell)
        cdf[0] -= target
        slope = cdf[1:] * np.arange(1, len(cdf))[:, None, None]
        floor = 1e-12 * target
        step = np.clip(-cdf[0] / np.maximum(cdf[1:].sum(axis=0), floor), 0, 1)
        for _ in range(3):
            error = polynomial.polyval(step, cdf, tensor=False)
            step = np.clip(
                step - error / np.maximum(polynomial.polyval(step, slope, tensor=False), floor), -1, 2
            )
        return self._point(cell + 0.5 + step)


def floored_exp(exponent: Floats) -> Floats:
    """exp, in place, and never below 1e-100: products of smaller numbers are subnormal and very slow."""
    return np.exp(np.maximum(exponent, -230, out=exponent), out=exponent)
