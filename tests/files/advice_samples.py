"""Holds the inputs that the tests of advice use both in Python and on the command line."""

import networkx as nx
import numpy as np
import pandas as pd

from tests.files.samples import DISTANCES, NAMES, RECTANGLE

KM = 316.690  # The shortest tour of `FIVE_PLACES` has this length.
SQUARE = "0,0\n3,0\n3,4\n0,4\n"
LABELLED = pd.DataFrame(DISTANCES, NAMES, NAMES)
WIDE = np.pad(RECTANGLE, ((0, 0), (0, 3)))
EMBEDDINGS = pd.DataFrame({"name": NAMES, "embedding": WIDE.tolist()})


def graph_of(**weights):
    graph = nx.cycle_graph(4)
    for name, weight in weights.items():
        nx.set_edge_attributes(graph, weight, name)
    return graph
