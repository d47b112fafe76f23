"""The paper's table of excitations, and the edges that are frozen across the archive."""

from dataclasses import dataclass

import numpy as np

from gpu_tc._arrays import Array
from gpu_tc._backends.batch import FROZEN_EDGE, STOP_SHIFT
from gpu_tc._tsp.reduction import Reduction


@dataclass(frozen=True)
class Excitations:
    pairs: Array  # cities that heating may make adjacent, as flat int32
    frozen: Array  # each city's partners on frozen edges, or -1

    def mark_frozen(self, stops: Array) -> None:
        """Flags the frozen edges of whole tours, one in each row."""
        cities = stops >> STOP_SHIFT
        following = np.roll(cities, -1, axis=1)
        is_frozen = (self.frozen[cities, 0] == following) | (self.frozen[cities, 1] == following)
        stops[is_frozen] |= FROZEN_EDGE


def tabulate(
    reduction: Reduction, candidates: Array, tours: Array, temperature: float
) -> Excitations:
    """The candidate pairs for which a reversal or a shift excites some tour by at most T."""
    links = [_links(tour) for tour in np.unique(tours, axis=0)]
    # With one state every edge would be common to all.
    common = np.all([_is_among(links[0], other) for other in links], axis=0) & (len(links) > 1)
    frozen = np.where(common, links[0], -1)
    city, slot = np.nonzero(candidates >= 0)
    city, other = city.astype(np.int32), candidates[city, slot]
    # A directed tour is heated by another move, whose third edge is not known in advance.
    listed = np.full(len(city), reduction.is_directed)
    for neighbours in links:
        stays = _is_among(neighbours, frozen)
        if len(reduction.partners):
            stays |= _is_among(neighbours, reduction.partners)
        listed |= _lowest_excitation(reduction, neighbours, stays, city, other) <= temperature
    return Excitations(np.column_stack([city[listed], other[listed]]).ravel(), frozen)


def _links(tour: Array) -> Array:
    """Each city's predecessor and successor."""
    links = np.empty((len(tour), 2), np.int32)
    links[tour] = np.column_stack([np.roll(tour, 1), np.roll(tour, -1)])
    return links


def _is_among(links: Array, partners: Array) -> Array:
    return np.asarray((links == partners[:, :1]) | (links == partners[:, 1:]))


def _lowest_excitation(
    reduction: Reduction, links: Array, stays: Array, a: Array, b: Array
) -> Array:
    """For each pair (a, b), the least rise in length by a move that makes the two adjacent."""

    def distance(origins: Array, destinations: Array) -> Array:
        pair = np.ascontiguousarray(origins), np.ascontiguousarray(destinations)
        return reduction.space.distances(*pair).astype(float)

    cities = np.arange(len(links), dtype=np.int32)
    cut = np.column_stack([distance(cities, links[:, side]) for side in (0, 1)])
    cut[stays] = -np.inf
    lifted = (distance(links[:, 0], links[:, 1]) - cut.sum(axis=1))[a]
    rises = []
    for side in (0, 1):
        rises.append(distance(links[a, side], links[b, side]) - cut[a, side] - cut[b, side])
        rises.append(lifted + distance(a, links[b, side]) - cut[b, side])
    is_adjacent = (links[a, 0] == b) | (links[a, 1] == b)
    return np.where(is_adjacent, np.inf, distance(a, b) + np.min(rises, axis=0))
