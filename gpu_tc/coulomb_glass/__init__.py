"""The Coulomb glass: electrons on half of some fixed sites, the paper's second application."""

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

_MAX_SITES = 10_000  # the interactions are a dense matrix


class CoulombGlass:
    """A problem for `gpu_tc.minimize`. A state holds the occupation, 0 or 1, of each site.

    The energy is sum_i phi_i n_i + sum_{i<j} (n_i - 1/2) (n_j - 1/2) / r_ij.

    Args:
        positions: A row of coordinates for each site; their number must be even.
        potentials: The potential phi of each site.
        box: For periodic boundaries, the period of all axes or of each; `inf` leaves an axis
            open. Then r_ij is the distance to the nearest image.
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
        """Sites of a lattice of spacing 1, with potentials uniform within +-disorder / 2."""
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
        half_filled = np.arange(len(self.positions), dtype=np.int64) % 2
        return rng.permuted(np.tile(half_filled.astype(np.int8), (count, 1)), axis=1)

    def energy(self, states: Array) -> Array:
        charges, size = np.asarray(states) - 0.5, len(self._near)
        if charges.shape[-1:] != (size,):
            raise InputError(f"a state must be {size} occupations, not shape {charges.shape}")
        pairs = 0.5 * (charges @ self._coupling * charges).sum(axis=-1)
        return np.asarray(states @ self.potentials + pairs)

    def heat(self, states: Array, temperature: float, rng: np.random.Generator) -> Array:
        """Metropolis hops of single electrons to near sites."""
        states, seed = self._checked_copy(states), int(rng.integers(2**63))
        self._native().heat(states, np.empty(states.shape), float(temperature), seed)
        return states

    def quench(self, states: Array) -> Array:
        """Descends until neither a hop nor a pair of low-lying hops lowers the energy."""
        states = self._checked_copy(states)
        self._native().quench(states, np.empty(states.shape), Deadline(math.inf))
        return states

    def _own_system(
        self, loop_settings: LoopSettings, earlier: Found | None, deadline: Deadline
    ) -> GlassSystem | None:
        """Compiled jobs bypass the four methods, so there are none if the user has changed one."""
        for name, function in _OWN_METHODS.items():
            if getattr(self, name) != function.__get__(self):
                return None
        size, axes = len(self._near), np.count_nonzero(np.ptp(self.positions, axis=0))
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
        """Made for each use, so that a glass can be pickled and its potentials can be changed."""
        potentials = _checked_potentials(self.potentials, len(self._near))
        # Smaller gains are rounding errors, and could keep a quench going for ever.
        noise = 1e-12 * (np.abs(potentials).max() + self._strongest_field)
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
