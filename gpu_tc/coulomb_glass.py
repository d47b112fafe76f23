"""The Coulomb glass: electrons on half of some fixed sites, the paper's second application."""

from __future__ import annotations

from typing import Any

import numpy as np

from gpu_tc._arrays import Array, check_finite, numeric_table, on_host, real_number, whole_number
from gpu_tc._errors import InputError

__all__ = ["CoulombGlass"]

_MAX_SITES = 10_000  # the interactions are a dense matrix
_HEATING_HOPS = 15
_HEATING_TRIALS = 64  # hops tried at once, for each hop to be made
_NEAR_SITES = 26  # heating hops no farther than this many neighbours
_RELAXING_SITES = 12
_LOW_EXCITATIONS = 32  # single hops that are combined into pairs
_BLOCK = 2**18  # entries of the largest array in a quench


class CoulombGlass:
    """A problem for `gpu_tc.minimize`. A state holds the occupation, 0 or 1, of each site.

    The energy is sum_i phi_i n_i + sum_{i<j} (n_i - 1/2) (n_j - 1/2) / r_ij.

    Args:
        positions: A row of coordinates for each site; their number must be even.
        potentials: The potential phi of each site.
    """

    def __init__(self, positions: Any, potentials: Any) -> None:
        if hasattr(positions, "__len__") and len(positions) == 0:
            raise InputError("there are no sites")
        self.positions = numeric_table(positions, "positions").astype(float)
        size = len(self.positions)
        if np.shape(on_host(potentials)) != (size,):
            raise InputError(f"{size} sites need {size} potentials, not {np.shape(potentials)}")
        column = numeric_table(np.reshape(on_host(potentials), (size, 1)), "potentials")
        check_finite(self.positions, "positions")
        check_finite(column, "potentials")
        _check_site_count(size)
        self.potentials = column[:, 0].astype(float)
        distances = np.sqrt(sum((axis[:, None] - axis) ** 2 for axis in self.positions.T))
        np.fill_diagonal(distances, np.inf)
        if not distances.all():
            first, second = np.argwhere(distances == 0)[0]
            raise InputError(f"sites {first} and {second} coincide")
        self._coupling = 1 / distances
        self._near = np.argsort(distances, kind="stable")[:, : min(_NEAR_SITES, size - 1)]
        # Smaller gains are rounding errors, and could keep a quench going for ever.
        self._noise = 1e-12 * (np.abs(self.potentials).max() + self._coupling.sum(axis=1).max())

    @classmethod
    def lattice(
        cls, shape: tuple[int, ...], *, disorder: float = 1.0, seed: int | None = None
    ) -> CoulombGlass:
        """Sites of a lattice of spacing 1, with potentials uniform within +-disorder / 2."""
        if not np.iterable(shape):
            raise InputError(f"shape must be a tuple such as (20, 20), not {shape!r}")
        sides = [whole_number(side, "a side of the lattice", 1) for side in shape]
        _check_site_count(int(np.prod(sides, dtype=object)))
        positions = np.indices(sides).reshape(len(sides), -1).T
        uniform = np.random.default_rng(seed).uniform(-0.5, 0.5, len(positions))
        return cls(positions, real_number(disorder, "disorder", 0) * uniform)

    def random_states(self, count: int, rng: np.random.Generator) -> Array:
        half_filled = np.arange(len(self.positions), dtype=np.int64) % 2
        return rng.permuted(np.tile(half_filled.astype(np.int8), (count, 1)), axis=1)

    def energy(self, states: Array) -> Array:
        charges = np.asarray(states) - 0.5
        pairs = 0.5 * (charges @ self._coupling * charges).sum(axis=-1)
        return np.asarray(states @ self.potentials + pairs)

    def heat(self, states: Array, temperature: float, rng: np.random.Generator) -> Array:
        """Metropolis hops of single electrons to near sites."""
        states, levels = self._with_levels(states)
        count, size = states.shape
        rows = np.arange(count)[:, None]
        for _ in range(min(_HEATING_HOPS, size // 2)):
            sites = rng.integers(size, size=(count, _HEATING_TRIALS))
            others = self._near[sites, rng.integers(self._near.shape[1], size=sites.shape)]
            direction = states[rows, sites] - states[rows, others]
            rise = direction * (levels[rows, others] - levels[rows, sites])
            rise -= self._coupling[sites, others]
            accepted = (direction != 0) & (rise <= temperature * rng.exponential(size=sites.shape))
            moving = np.flatnonzero(accepted.any(axis=1))
            first = accepted[moving].argmax(axis=1)
            self._hop(states, levels, moving, sites[moving, first], others[moving, first])
        return states

    def quench(self, states: Array) -> Array:
        """Descends until neither a hop nor a pair of low-lying hops lowers the energy."""
        states, levels = self._with_levels(states)
        block = max(1, _BLOCK // (states.shape[1] ** 2 // 2))
        rows = np.arange(len(states))
        while len(rows):
            self._relax_nearby(states, levels, rows)
            blocks = np.split(rows, range(block, len(rows), block))
            rows = np.concatenate([self._hop_anywhere(states, levels, part) for part in blocks])
        return states

    def _with_levels(self, states: Array) -> tuple[Array, Array]:
        """A copy, and each site's energy: what an electron there adds to the total."""
        states = np.array(states, dtype=np.int8)
        return states, self.potentials + (states - 0.5) @ self._coupling

    def _hop(self, states: Array, levels: Array, rows: Array, sites: Array, others: Array) -> None:
        """In each row, moves the electron between two sites of which one is occupied."""
        direction = states[rows, sites] - states[rows, others]
        states[rows, sites] ^= 1
        states[rows, others] ^= 1
        levels[rows] += direction[:, None] * (self._coupling[others] - self._coupling[sites])

    def _relax_nearby(self, states: Array, levels: Array, rows: Array) -> None:
        """Most of a descent, at a fraction of the cost of looking at all hops: the best hop to
        a near site, or that from the highest occupied site to the lowest empty one."""
        near = self._near[:, :_RELAXING_SITES]
        coupling = np.take_along_axis(self._coupling, near, axis=1)
        while len(rows):
            each = np.arange(len(rows))
            leaving = np.where(states[rows], levels[rows], -np.inf)
            arriving = np.where(states[rows], np.inf, levels[rows])
            drops = leaving[:, :, None] + coupling - arriving.take(near, axis=1)
            sites, slots = np.divmod(drops.reshape(len(rows), -1).argmax(axis=1), near.shape[1])
            drop, others = drops[each, sites, slots], near[sites, slots]
            highest, lowest = leaving.argmax(axis=1), arriving.argmin(axis=1)
            far = leaving[each, highest] - arriving[each, lowest] + self._coupling[highest, lowest]
            sites, others = np.where(far > drop, [highest, lowest], [sites, others])
            gains = np.maximum(drop, far) > self._noise
            rows = rows[gains]
            self._hop(states, levels, rows, sites[gains], others[gains])

    def _hop_anywhere(self, states: Array, levels: Array, rows: Array) -> Array:
        """Makes the best hop or pair of hops in each row. Returns the rows in which one gained."""
        sources, targets, rises = self._lowest_hops(states, levels, rows)
        coupling, each = self._coupling, np.arange(len(rows))
        across = coupling[sources[:, :, None], targets[:, None, :]]
        pairs = rises[:, :, None] + rises[:, None, :] - across - across.transpose(0, 2, 1)
        for sites in (sources, targets):
            shared = sites[:, :, None] == sites[:, None, :]
            pairs += np.where(shared, np.inf, coupling[sites[:, :, None], sites[:, None, :]])
        # A hop paired with itself stands for that hop alone.
        hops = np.arange(rises.shape[1])
        pairs[:, hops, hops] = rises
        first, second = np.divmod(pairs.reshape(len(rows), -1).argmin(axis=1), len(hops))
        gains = pairs[each, first, second] < -self._noise
        for hop, made in ((first, gains), (second, gains & (first != second))):
            self._hop(
                states, levels, rows[made], sources[each, hop][made], targets[each, hop][made]
            )
        return np.asarray(rows[gains])

    def _lowest_hops(self, states: Array, levels: Array, rows: Array) -> tuple[Array, Array, Array]:
        """From which sites and to which the cheapest of all hops go, and what they cost."""
        each, size = np.arange(len(rows))[:, None], states.shape[1]
        sources = np.nonzero(states[rows])[1].reshape(len(rows), -1)
        arrivals = (
            np.where(states[rows], np.inf, levels[rows])[:, None, :] - self._coupling[sources]
        )
        departures = levels[rows[:, None], sources]
        # The cheapest hops start at the sites whose own best hop is cheapest.
        count = min(_LOW_EXCITATIONS, size // 2)
        best = np.argpartition(arrivals.min(axis=2) - departures, count - 1, axis=1)[:, :count]
        rises = (arrivals[each, best] - departures[each, best][:, :, None]).reshape(len(rows), -1)
        count = min(_LOW_EXCITATIONS, (size // 2) ** 2)
        lowest = np.argpartition(rises, count - 1, axis=1)[:, :count]
        return sources[each, best[each, lowest // size]], lowest % size, rises[each, lowest]


def _check_site_count(size: int) -> None:
    if size % 2:
        raise InputError(f"half of the sites are filled, so their number must be even, not {size}")
    if size > _MAX_SITES:
        raise InputError(f"{size:,} sites are more than the limit of {_MAX_SITES:,}")
