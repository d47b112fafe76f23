"""The paper's table of excitations, and the edges that are frozen across the archive."""

import functools
from dataclasses import dataclass

import numpy as np

from gpu_tc._arrays import Array
from gpu_tc._backends.batch import FROZEN_EDGE, STOP_SHIFT
from gpu_tc._tsp.reduction import Reduction

_SAMPLE = 24  # distant partners for each city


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


def tabulate(reduction: Reduction, near: Array, tours: Array, temperature: float) -> Excitations:
    """The pairs for which a reversal or a shift excites some tour by at most T.

    All pairs of near neighbours are examined. To keep the work linear, a sample stands for the
    others, which excite that little only while it is hot.
    """
    links = [_links(tour) for tour in {tour.tobytes(): tour for tour in tours}.values()]
    # With one state every edge would be common to all.
    common = np.all([_is_among(links[0], other) for other in links], axis=0) & (len(links) > 1)
    frozen = np.where(common, links[0], -1)
    far = _sampled_partners(near)
    partners = np.hstack([near, far])
    city, slot = np.nonzero(partners >= 0)
    city, other, is_far = city.astype(np.int32), partners[city, slot], slot >= near.shape[1]
    # A directed tour is heated by another move, whose third edge is not known in advance.
    listed = ~is_far & reduction.is_directed
    distances = reduction.space.distances(city, other)
    for neighbours in [] if reduction.is_directed else links:
        stays = _is_among(neighbours, frozen)
        if len(reduction.partners):
            stays |= _is_among(neighbours, reduction.partners)
        cut = _cut_gains(reduction, neighbours, stays)
        # No move cuts more than the longer edge at each city and one more at the first.
        most = cut.clip(0).sum(axis=1)[city] + cut.max(axis=1)[other]
        trying = np.flatnonzero(~listed & (distances - most <= temperature))
        rises = _lowest_excitation(reduction, neighbours, cut, city[trying], other[trying])
        listed[trying] = rises <= temperature
    pairs, weight = np.column_stack([city, other]), (len(near) - 1) / max(1, far.shape[1])
    near_pairs, far_pairs = pairs[listed & ~is_far], pairs[listed & is_far]
    # Each sampled pair stands for many. Where those are the majority, the near ones are thinned.
    thinning = int(np.clip(weight * len(far_pairs) / (_SAMPLE * len(near)), 1, max(1, weight)))
    far_pairs = far_pairs.repeat(round(weight / thinning), axis=0)
    return Excitations(np.concatenate([near_pairs[::thinning], far_pairs]).ravel(), frozen)


def _sampled_partners(near: Array) -> Array:
    """For each city, evenly spaced others from a random one on; -1 for itself and near ones."""
    count = len(near)
    steps = np.arange(min(_SAMPLE, count - 1)) * (count - 1) // min(_SAMPLE, max(1, count - 1))
    offsets = (np.random.default_rng(0).integers(count, size=(count, 1)) + steps) % max(
        1, count - 1
    )
    far = (np.arange(count)[:, None] + 1 + offsets) % count
    for listed in near.T:
        far[far == listed[:, None]] = -1
    return far.astype(np.int32)


def _links(tour: Array) -> Array:
    """Each city's predecessor and successor."""
    links = np.empty((len(tour), 2), np.int32)
    links[tour] = np.column_stack([np.roll(tour, 1), np.roll(tour, -1)])
    return links


def _is_among(links: Array, partners: Array) -> Array:
    return np.asarray((links == partners[:, :1]) | (links == partners[:, 1:]))


def _distances(reduction: Reduction, origins: Array, destinations: Array) -> Array:
    pair = np.ascontiguousarray(origins, np.int32), np.ascontiguousarray(destinations)
    return reduction.space.distances(*pair).astype(float)


def _cut_gains(reduction: Reduction, links: Array, stays: Array) -> Array:
    """The lengths of each city's two edges, and minus infinity for one that must stay."""
    cities = np.arange(len(links)).repeat(2)
    return np.where(stays, -np.inf, _distances(reduction, cities, links.ravel()).reshape(-1, 2))


def _lowest_excitation(reduction: Reduction, links: Array, cut: Array, a: Array, b: Array) -> Array:
    """For each pair (a, b), the least rise in length by a move that makes the two adjacent."""
    distance = functools.partial(_distances, reduction)
    lifted = (distance(links[:, 0], links[:, 1]) - cut.sum(axis=1))[a]
    rises = []
    for side in (0, 1):
        rises.append(distance(links[a, side], links[b, side]) - cut[a, side] - cut[b, side])
        rises.append(lifted + distance(a, links[b, side]) - cut[b, side])
    is_adjacent = (links[a, 0] == b) | (links[a, 1] == b)
    return np.where(is_adjacent, np.inf, distance(a, b) + np.min(rises, axis=0))
