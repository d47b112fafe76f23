"""Tests NetworkX graphs, one-way roads, and stops on a road network."""

import json
import tracemalloc
from datetime import timedelta
from decimal import Decimal
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gpu_tc
from gpu_tc import InputError, Instance
from gpu_tc._tables import network
from tests.files.samples import CASES

INF = np.inf
ROADS = [("Depot", "J", 1), ("J", "Shop", 1), ("J", "Far", 50)]


def weighted(kind, edges):
    graph = kind()
    graph.add_weighted_edges_from(edges)
    return graph


@pytest.mark.parametrize(
    "view",
    [
        lambda graph: graph,
        lambda graph: graph.edges,
        lambda graph: graph.edges(data=True),
        lambda graph: graph.edges(data="weight"),
        lambda graph: graph.edges.data("weight"),
    ],
)
@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph])
def test_a_graph_keeps_its_direction(kind, view):
    graph = weighted(kind, [(0, 1, 1), (1, 2, 2), (2, 0, 3)])
    instance = Instance.from_edges(view(graph))
    assert instance.length([0, 1, 2]) == gpu_tc.solve(graph).length == 6
    assert instance.length([0, 2, 1]) == (INF if graph.is_directed() else 6)


def test_of_parallel_edges_the_shorter_counts():
    graph = weighted(nx.MultiDiGraph, [("a", "b", 7), ("a", "b", 2), ("a", "b", 9), ("b", "a", 1)])
    assert gpu_tc.solve(graph).length == 3


def test_the_cities_of_a_graph_are_its_nodes_as_they_are():
    graph = nx.Graph()
    graph.add_nodes_from(["3", (0, 1), "1"])
    graph.add_edges_from([("1", "3"), ("1", (0, 1)), ("3", (0, 1))], length=2.5, name="Main St")
    result = gpu_tc.solve(graph)
    assert result.length == 7.5 and result.names == [list(graph)[city] for city in result.tour]
    assert gpu_tc.solve(nx.grid_2d_graph(3, 4)).length == 12


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda graph: graph.add_node(9), r"city 3 \(9\) is unreachable"),
        (lambda graph: graph.edges[0, 1].update(weight=2), "from 0 to 2 has no 'weight'"),
        (lambda graph: graph.clear_edges(), "no edges"),
    ],
)
def test_the_faults_of_a_graph_are_named(change, message):
    change(graph := nx.cycle_graph(3))
    with pytest.raises(InputError, match=message):
        gpu_tc.solve(graph)


@pytest.mark.parametrize(
    ("heading", "cells"),
    [
        ("oneway", ["yes", "", "-1"]),
        ("One way", [True, False, "reverse"]),
        ("is_oneway", [1, 0, -1]),
        ("oneway", ["F", "B", "T"]),
        ("direction", ["one-way", "both", "backward"]),
        ("one_way", ["YES", "UNKNOWN", "REVERSED"]),
    ],
)
def test_a_column_says_which_roads_are_one_way(heading, cells):
    frame = pd.DataFrame({"from": [0, 1, 2], "to": [1, 2, 0], heading: cells, "km": [1, 2, 3]})
    for directed in (False, True):
        weights = Instance.from_edges(frame, directed=directed)._data.values
        assert weights.tolist() == [[0, 1, 3], [INF, 0, 2], [INF, 2, 0]]


def test_one_way_roads_go_from_u_to_v_in_either_order_of_columns():
    roads = {"length": [1, 2, 3], "oneway": [True] * 3, "v": [1, 2, 0], "u": [0, 1, 2]}
    weights = Instance.from_edges(pd.DataFrame(roads))._data.values
    assert weights.tolist() == [[0, 1, INF], [INF, 0, 2], [3, INF, 0]]


def test_a_column_of_directions_is_never_the_weight():
    roads = {"from": [0, 1, 2], "to": [1, 2, 0], "oneway": [1, 1, 1]}
    with pytest.raises(InputError, match="needs a column of weights"):
        Instance.from_edges(pd.DataFrame(roads))


def test_a_negative_cost_closes_a_direction_whichever_weight_is_used(tmp_path):
    rows = "source,target,length,cost,reverse_cost\n0,1,10,1,-1\n1,2,20,2,5\n2,0,30,-3,3"
    (path := tmp_path / "ways.csv").write_text(rows)
    by_cost, by_length = (
        gpu_tc.read(path, columns=name)._data.values for name in ("cost", "length")
    )
    assert by_cost.tolist() == [[0, 1, 3], [INF, 0, 2], [INF, 5, 0]]
    assert by_length.tolist() == [[0, 10, 30], [INF, 0, 20], [INF, 20, 0]]


def test_a_column_for_the_way_back_counts_only_if_it_has_a_cost(tmp_path):
    rows = "source,target,cost,reverse_cost\n0,1,1,\n1,2,2,\n2,0,3,"
    (path := tmp_path / "ways.csv").write_text(rows)
    for instance in (gpu_tc.read(path), Instance.from_edges(pd.read_csv(path))):
        assert instance._data.values.tolist() == [[0, 1, 3], [1, 0, 2], [3, 2, 0]]
    assert gpu_tc.read(path, missing="").length([2, 1, 0]) == INF
    path.write_text(f"{rows}4")
    with pytest.raises(InputError, match=r"row 2, column 4 \(reverse_cost\)"):
        gpu_tc.read(path)


NODES = st.integers(0, 7)


@settings(max_examples=60)
@given(
    st.lists(st.tuples(NODES, NODES, st.integers(0, 9)), max_size=20),
    st.lists(NODES, min_size=1, max_size=5, unique=True),
    st.booleans(),
)
def test_stops_are_at_the_distances_that_networkx_finds(monkeypatch, extra, stops, path):
    monkeypatch.setattr(network, "_MOST_DISTANCES", 16)
    edges = [(node, (node + 1) % 8, 7) for node in range(8)] + extra
    graph = weighted(nx.MultiDiGraph, edges)
    instance = Instance.from_edges(edges, directed=True, shortest_paths=True, stops=stops)
    expected = [[nx.dijkstra_path_length(graph, a, b) for b in stops] for a in stops]
    assert (instance._data.values.tolist(), instance.names) == (expected, stops)
    route = instance.route(range(len(stops)), path=path)
    assert nx.path_weight(graph, route, "weight") == instance.length(range(len(stops)), path=path)
    passed = iter(route)
    assert all(stop in passed for stop in stops) and route[-1] == stops[-1 if path else 0]


def test_few_stops_on_a_large_network_need_no_matrix_of_its_junctions():
    nodes = np.arange(200 * 200).reshape(200, 200)
    ends = np.hstack(
        [[nodes[:-1].ravel(), nodes[1:].ravel()], [nodes.T[:-1].ravel(), nodes.T[1:].ravel()]]
    )
    edges = np.column_stack([*ends, np.ones(ends.shape[1])])
    with pytest.raises(InputError, match=r"limit of 20,000.* stops="):
        Instance.from_edges(edges, shortest_paths=True)
    tracemalloc.start()
    try:
        instance = Instance.from_edges(edges, stops=[0, 199, 39_999, 39_800])
        assert tracemalloc.get_traced_memory()[1] < 50e6
    finally:
        tracemalloc.stop()
    result = gpu_tc.solve(instance)
    assert result.length == 4 * 199 == len(instance.route(result)) - 1


def test_the_route_of_a_matrix_passes_other_cities():
    instance = Instance.from_matrix([[0, 1, 9], [1, 0, 1], [9, 1, 0]], shortest_paths=True)
    assert instance.route([0, 1, 2]) == [0, 1, 2, 1, 0]
    assert Instance([(0, 0), (1, 1)]).route([1, 0], path=True) == [1, 0]


@pytest.mark.parametrize(
    ("stops", "message"),
    [
        (["Depot", "Shpo"], "the stop 'Shpo' is no node"),
        ([], "no stops"),
        ("Depot", "must be a list"),
        (["Depot", "Isle", "Shop"], r"\(Isle\) is unreachable"),
    ],
)
def test_the_faults_of_stops_are_named(stops, message):
    with pytest.raises(InputError, match=message):
        gpu_tc.solve(Instance.from_edges([*ROADS, ("Isle", "Pier", 1)], stops=stops))


def test_a_repeated_stop_is_one_city():
    with pytest.warns(UserWarning, match="'Depot' is listed twice"):
        assert len(Instance.from_edges(ROADS, stops=["Depot", "Shop", "Depot"])) == 2


@pytest.mark.parametrize(
    "stops",
    [
        "Depot\nShop\n",
        "\ufeffstop\r\nDepot\r\n\r\n Shop \r\n",
        "Depot, Shop",
        "Depot Shop",
        '["Depot", "Shop"]',
        '# today\n"Depot"\n"Shop"',
        "customer;node;parcels\nAnn;Depot;0\nBo;Shop;2",
        ",0\n0,Depot\n1,Shop",
    ],
)
def test_a_file_of_stops(cli, stops):
    Path("stops").write_text(stops, encoding="utf-8")
    run = cli("solve", CASES / "roads.csv", "--stops", "stops", "--json")
    result = json.loads(run.stdout)
    assert (run.stderr, result["length"], result["names"]) == ("", 4, ["Depot", "Shop"])
    assert result["route"] == ["Depot", "J", "Shop", "J", "Depot"]


@pytest.mark.parametrize(
    ("stops", "message"),
    [
        ("Node 9\n2\n3", "'Node 9' is no node"),
        ("id,node\n1,4\n2,3\n3,99", "'99' is no node"),
        ("1,2\n3", "several columns"),
    ],
)
def test_no_stop_of_a_file_is_lost(cli, stops, message):
    Path("stops").write_text(stops)
    assert message in cli("solve", CASES / "small.gr", "--stops", "stops").stderr


@pytest.mark.parametrize("output", ["t.tour", "t.csv"])
def test_numbered_stops_keep_their_numbers_in_a_tour(cli, output):
    Path("stops").write_text("id,node\n1,4\n2,2\n3,1")
    run = cli("solve", CASES / "small.gr", "--stops", "stops", "-o", output)
    assert "length    14\n" in run.stdout and "\nroute     4, " in run.stdout
    assert cli("length", CASES / "small.gr", output, "--stops", "stops").stdout == "14\n"


def test_the_stops_of_a_matrix():
    assert gpu_tc.read(CASES / "durations.csv", stops=["Fir", "Ash"]).length([0, 1]) == 850
    assert gpu_tc.read(CASES / "matrix.csv", stops=[0, 2]).route([0, 1]) == [0, 1, 2, 1, 0]


@pytest.mark.parametrize(
    ("heading", "one_way", "two_way"),
    [
        ("one way street", "x", ""),
        ("oneway_flag", "Y", "N"),
        ("Einbahnstraße", "ja", "nein"),
        ("one_way", "FT", "B"),
        ("direction", "F", "B"),
        ("direction", "->", "<->"),
        ("Type", "Directed", "Undirected"),
        ("notes", "one way", ""),
        ("sens_unique", "oui", "non"),
    ],
)
def test_other_spellings_of_one_way_roads(heading, one_way, two_way):
    roads = {"from": [1, 2, 3], "to": [2, 3, 1], "km": [1, 1, 5]}
    frame = pd.DataFrame(roads | {heading: [one_way, one_way, two_way]})
    assert Instance.from_edges(frame)._data.values.tolist() == [[0, 1, 5], [INF, 0, 1], [5, INF, 0]]


@pytest.mark.parametrize(("heading", "cells"), [("one-way km", [1, 1]), ("one-way fare", [7, 2])])
def test_a_one_way_weight_is_no_direction(heading, cells):
    frame = pd.DataFrame({"from": ["A", "B"], "to": ["B", "C"], heading: cells})
    assert Instance.from_edges(frame)._data.values[1].tolist() == [cells[0], 0, cells[1]]


@pytest.mark.parametrize("spelt", [str, Decimal, lambda seconds: timedelta(seconds=seconds)])
def test_a_weight_that_is_no_float_is_not_taken_for_1(spelt):
    graph = nx.Graph([(a, b, {"duration": spelt(cost), "lanes": "2"}) for a, b, cost in ROADS])
    assert Instance.from_edges(graph, shortest_paths=True).length([0, 1, 2, 3]) == 104


def test_the_advice_for_several_attributes_names_a_weight():
    graph = nx.Graph([(a, b, {"osmid": 7, "length": cost}) for a, b, cost in ROADS])
    with pytest.raises(InputError, match=r"edges\(data='length'\)"):
        Instance.from_edges(graph)


@pytest.mark.parametrize("view", [lambda graph: graph.adj, nx.to_dict_of_dicts])
def test_the_neighbours_in_a_multigraph_keep_their_weights(view):
    graph = weighted(nx.MultiGraph, [("A", "B", 9), ("A", "B", 4), ("B", "C", 5), ("C", "A", 6)])
    assert Instance.from_edges(view(graph)).length([0, 1, 2]) == 15


def test_solve_takes_a_view_of_the_edges():
    graph = weighted(nx.DiGraph, [(0, 1, 1), (1, 2, 2), (2, 0, 3)])
    assert gpu_tc.solve(graph.edges(data="weight")).length == 6


def test_positions_without_weights_get_a_warning():
    with pytest.warns(UserWarning, match="each counts as 1"):
        Instance.from_edges(nx.random_geometric_graph(4, 2, seed=1))


def test_a_weight_in_text_is_not_passed_over_for_another_number():
    graph = nx.cycle_graph(4)
    nx.set_edge_attributes(graph, 2, "lanes")
    nx.set_edge_attributes(graph, "12", "length")
    with pytest.raises(InputError, match="more than one weight"):
        gpu_tc.solve(graph)
    assert gpu_tc.solve(Instance.from_edges(graph.edges(data="length"))).length == 48
