"""Finds the shortest paths between the stops of a road network, and the junctions on them."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from gpu_tc._base.arrays import Array, on_host
from gpu_tc._base.errors import InputError
from gpu_tc._base.limits import check_city_count
from gpu_tc._tables.hints import Hints
from gpu_tc._tables.names import normalized
from gpu_tc._tables.reading import Reading
from gpu_tc._tables.warning import warn

_MOST_DISTANCES = 2**23  # One Dijkstra call returns at most this many distances (64 MB).


@dataclass(frozen=True)
class Network:
    """Holds the roads as a sparse matrix, the name of each node and the node of each city."""

    roads: Any
    labels: Array | None
    stops: Array

    def route(self, visits: Array, lengths: Array) -> list[Any]:
        """Returns every node on the way, given the cities and the distance to each next one."""
        from scipy.sparse import csgraph

        nodes = self.stops[visits]
        passed: list[list[int]] = [[] for _ in lengths]
        direct = np.asarray(self.roads[nodes[:-1], nodes[1:]]).ravel() if len(lengths) else lengths
        detours = np.flatnonzero((direct != lengths) | (lengths == 0))
        # A search can stop at the known distance, so edges of similar length share a call.
        for edges in _in_parts(detours[np.argsort(lengths[detours])], self.roads):
            _, previous = csgraph.dijkstra(
                self.roads, indices=nodes[edges], return_predecessors=True,
                limit=lengths[edges].max() * (1 + 1e-9),
            )  # fmt: skip
            for edge, before in zip(edges, previous, strict=True):
                node = nodes[edge + 1]
                while (node := before[node]) >= 0 and node != nodes[edge]:
                    passed[edge].append(node)
        route = [nodes[0]]
        for between, end in zip(passed, nodes[1:], strict=True):
            route += [*reversed(between), end]
        return list((np.array(route) if self.labels is None else self.labels[route]).tolist())


def read_network(
    ends: tuple[Array, ...], weights: Array, count: int, labels: Array | None, hints: Hints
) -> Reading:
    """Returns the shortest paths along one-way roads. `ends` holds their origins and targets."""
    from scipy.sparse import csgraph, csr_matrix

    if (lowest := weights.min(initial=0)) < 0:
        remedy = hints.advice.missing.format(int(lowest) if lowest % 1 == 0 else float(lowest))
        raise InputError(
            f"shortest paths need weights from 0 up, but one is {lowest:g}; if it means no edge,"
            f" {remedy}"
        )
    # A dense array would lose the roads of weight 0.
    roads = csr_matrix((weights, ends), (count, count), dtype=float)
    if hints.stops is None:
        stops, paths, remark = np.arange(count), csgraph.shortest_path(roads), "shortest paths"
    else:
        stops = _stop_nodes(hints, range(count) if labels is None else labels.tolist())
        paths, done = np.empty((len(stops),) * 2), 0
        for part in _in_parts(stops, roads):
            paths[done : done + len(part)] = csgraph.dijkstra(roads, indices=part)[:, stops]
            done += len(part)
        remark = f"shortest paths between {len(stops):,} of {count:,} nodes"
    if _is_symmetric(roads):
        np.minimum(paths, paths.T, out=paths)  # Rounding may differ by direction.
    names = stops if labels is None else labels[stops]
    return Reading(
        "matrix", paths, None if labels is None and hints.stops is None else names,
        network=Network(roads, labels, stops), remarks=(remark,),
    )  # fmt: skip


def _is_symmetric(roads: Any) -> bool:
    """Compares the stored entries, since SciPy would treat a weight of 0 as no road."""
    turned = roads.T.tocsr()
    parts = ("indptr", "indices", "data")
    return all(np.array_equal(getattr(roads, part), getattr(turned, part)) for part in parts)


def _in_parts(origins: Array, roads: Any) -> Iterator[Array]:
    """Splits the origins of a search, since their distances to all nodes could fill the memory."""
    step = max(1, _MOST_DISTANCES // roads.shape[0])
    return (origins[start : start + step] for start in range(0, len(origins), step))


def _stop_nodes(hints: Hints, labels: Iterable[Any]) -> Array:
    """Returns the node of each stop. A stop that is text may match a numbered node."""
    node_of = {label: node for node, label in enumerate(labels)}

    def find(stop: Any) -> int | None:
        text = normalized(str(stop))
        whole = re.fullmatch(r"(-?\d{1,19})(?:\.0)?", text)
        number = int(whole[1]) if whole else text
        spellings = (stop, text, number) if getattr(stop, "__hash__", None) else ()
        return next((node_of[each] for each in spellings if each in node_of), None)

    given: Any = on_host(hints.stops)
    if callable(given) and not isinstance(given, Iterable):
        given = given(lambda stop: find(stop) is not None)
    if isinstance(given, str | bytes) or not isinstance(given, Iterable):
        raise InputError(f"stops must be a list of nodes, not {given!r:.60}")
    stops = given.to_pylist() if hasattr(given, "to_pylist") else list(given)
    if not stops:
        raise InputError("there are no stops")
    if None in (nodes := list(map(find, stops))):
        stop, example = str(stops[nodes.index(None)]), str(next(iter(node_of)))
        raise InputError(f"the stop {stop!r:.60} is no node; those have names such as {example!r}")
    distinct = list(dict.fromkeys(nodes))
    if len(distinct) < len(nodes):
        repeated = next(
            stop for at, stop in enumerate(stops) if distinct[at : at + 1] != [nodes[at]]
        )
        warn(f"the stop {str(repeated)!r} is listed twice, and is one city")
    check_city_count(len(distinct), matrix=True)
    return np.array(distinct)
