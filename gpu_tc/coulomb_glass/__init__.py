"""Provides the Coulomb glass, the paper's second application, as a problem for `minimize`."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from gpu_tc._api.minimize import METHODS, Found
from gpu_tc._base.arrays import (
    Array,
    check_finite,
    flag,
    numeric_table,
    on_host,
    real_number,
    whole_number,
)
from gpu_tc._base.errors import InputError
from gpu_tc._cycling.schedule import LoopSettings
from gpu_tc._native import Deadline, Glass, glass_neighbours
from gpu_tc.coulomb_glass._couplings import checked_box, couplings_of
from gpu_tc.coulomb_glass._system import GlassSystem, Sample

__all__ = ["CoulombGlass"]

# The interactions are a dense matrix, which takes 800 MB for this many sites.
_MAX_SITES = 10_000
# A gain below this fraction of the largest possible site energy counts as a rounding error.
_ROUNDING = 1e-12


class CoulombGlass:
    """Describes electrons on half of some fixed sites, as a problem for `gpu_tc.minimize`.

    A state holds the occupation n_i, 0 or 1, of each site. With the distances r_ij, its energy is
    sum_i phi_i n_i + sum_{i<j} (n_i - 1/2) (n_j - 1/2) / r_ij.

    Args:
        positions: A row of coordinates for each site. The sites must be distinct, and their number
            must be even and at most 10,000.
        potentials: The potential phi_i of each site.
        box: The period of all axes or of each, for periodic boundaries; `inf` leaves an axis open.
            In a box, r_ij is the distance to the nearest image.

    Example:
        >>> import gpu_tc
        >>> from gpu_tc.coulomb_glass import CoulombGlass
        >>> glass = CoulombGlass([(0, 0), (1, 0), (2, 0), (3, 0)], [0.1, 0, 0, 0])
        >>> gpu_tc.minimize(glass, seed=0).state.tolist()
        [0, 1, 0, 1]
    """

    def __init__(self, positions: Any, potentials: Any, *, box: Any = None) -> None:
        if hasattr(positions, "__len__") and len(positions) == 0:
            raise InputError("there are no sites")
        self.positions = numeric_table(positions, "positions").astype(float)
        size, axes = self.positions.shape
        self.potentials = _checked_potentials(potentials, size)
        check_finite(self.positions, "positions")
        _check_site_count(size)
        self.box = None if box is None else checked_box(box, axes)
        self._coupling = couplings_of(self.positions, self.box)
        self._near = glass_neighbours(self._coupling)
        self._strongest_field = self._coupling.sum(axis=1).max()

    @classmethod
    def lattice(
        cls,
        shape: tuple[int, ...],
        *,
        disorder: float = 1.0,
        seed: int | None = None,
        periodic: bool = False,
    ) -> CoulombGlass:
        """Returns a glass on a lattice of spacing 1, with random potentials.

        Args:
            shape: The number of sites along each axis. Their product must be even.
            disorder: The width of the range, centred on 0, in which the potentials are uniform.
            seed: The seed for the potentials; by default, each call draws new ones.
            periodic: Whether all axes have periodic boundaries.

        Example:
            >>> from gpu_tc.coulomb_glass import CoulombGlass
            >>> CoulombGlass.lattice((4, 6), disorder=2, seed=0).positions.shape
            (24, 2)
        """
        periodic = flag(periodic, "periodic")
        if not np.iterable(shape):
            raise InputError(f"shape must be a tuple such as (20, 20), not {shape!r}")
        sides = [whole_number(side, "a side of the lattice", 1) for side in shape]
        _check_site_count(int(np.prod(sides, dtype=object)))
        positions = np.indices(sides).reshape(len(sides), -1).T
        try:
            uniform = np.random.default_rng(seed).uniform(-0.5, 0.5, len(positions))
        except (TypeError, ValueError):
            raise InputError(f"seed must be a whole number from 0, not {seed!r}") from None
        potentials = real_number(disorder, "disorder", 0) * uniform
        # A subclass's constructor need not know of boxes.
        return cls(positions, potentials, box=sides) if periodic else cls(positions, potentials)

    def random_states(self, count: int, rng: np.random.Generator) -> Array:
        """Returns `count` half-filled states, drawn from `rng`, as the rows of an array."""
        half_filled = np.arange(len(self.positions), dtype=np.int64) % 2
        return rng.permuted(np.tile(half_filled.astype(np.int8), (count, 1)), axis=1)

    def energy(self, states: Array) -> Array:
        """Returns the energy of each row of `states`, or of a single state."""
        charges, size = np.asarray(states) - 0.5, len(self._near)
        if charges.shape[-1:] != (size,):
            raise InputError(f"a state must be {size} occupations, not shape {charges.shape}")
        pairs = 0.5 * (charges @ self._coupling * charges).sum(axis=-1)
        return np.asarray(states @ self.potentials + pairs)

    def heat(self, states: Array, temperature: float, rng: np.random.Generator) -> Array:
        """Returns a copy of `states` after up to 15 Metropolis hops of electrons to near sites.

        The hops are made at `temperature`, and are drawn from `rng`.
        """
        states, seed = self._checked_copy(states), int(rng.integers(2**63))
        self._native().heat(states, np.empty(states.shape), float(temperature), seed)
        return states

    def quench(self, states: Array) -> Array:
        """Returns a quenched copy of `states`, which no hop and no pair of cheap hops improves."""
        states = self._checked_copy(states)
        self._native().quench(states, np.empty(states.shape), Deadline(math.inf))
        return states

    def _own_system(
        self, loop_settings: LoopSettings, earlier: Found | None, deadline: Deadline
    ) -> GlassSystem | None:
        """Returns the compiled system, or None if the user has replaced one of the four methods.

        The compiled jobs do not call those methods, and so would ignore the replacement.
        """
        for name, function in _OWN_METHODS.items():
            if getattr(self, name) != function.__get__(self):
                return None
        size = len(self._near)
        axes = np.count_nonzero(np.ptp(self.positions, axis=0))
        third_nearest = self._near[:, :3][:, -1]
        sample = Sample(
            self._native(),
            _checked_potentials(self.potentials, size),
            typical_coupling=float(np.median(self._coupling[np.arange(size), third_nearest])),
            links=2 * min(int(axes), 3),
            random_states=self.random_states,
        )
        return GlassSystem(sample, loop_settings, earlier, deadline)

    def _native(self) -> Glass:
        """Builds the native sample anew, so that a glass can be pickled or get new potentials."""
        potentials = _checked_potentials(self.potentials, len(self._near))
        # Smaller gains are rounding errors, and could keep a quench going for ever.
        noise = _ROUNDING * (np.abs(potentials).max() + self._strongest_field)
        return Glass(potentials, self._coupling, self._near, noise)

    def _checked_copy(self, states: Array) -> Array:
        states, size = np.asarray(states), len(self._near)
        if states.shape[1:] != (size,):
            raise InputError(f"states must be rows of {size} occupations, not shape {states.shape}")
        if not np.all((states == 0) | (states == 1)):
            raise InputError("an occupation must be 0 or 1")
        return states.astype(np.int8, order="C")


_OWN_METHODS = {name: getattr(CoulombGlass, name) for name in METHODS}


def _checked_potentials(potentials: Any, size: int) -> Array:
    if np.shape(on_host(potentials)) != (size,):
        raise InputError(f"{size} sites need {size} potentials, not {np.shape(potentials)}")
    column = numeric_table(np.reshape(on_host(potentials), (size, 1)), "potentials")
    check_finite(column, "potentials")
    return column[:, 0].astype(float)


def _check_site_count(size: int) -> None:
    if size % 2:
        raise InputError(f"half of the sites are filled, so their number must be even, not {size}")
    if size > _MAX_SITES:
        raise InputError(f"{size:,} sites are more than the limit of {_MAX_SITES:,}")
