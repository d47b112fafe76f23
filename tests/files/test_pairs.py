"""Tests reading lists of pairs."""

import itertools

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gpu_tc
from gpu_tc import InputError
from tests.files.samples import DISTANCES, NAMES, npy

PAIRS = [(a, b, DISTANCES[a][b]) for a, b in itertools.combinations(range(4), 2)]


def listed(form, header="", pairs=PAIRS):
    rows = (
        form.format(a=NAMES[a], b=NAMES[b], i=a, j=b, k=a + 1, l=b + 1, d=d, row=row)
        for row, (a, b, d) in enumerate(pairs)
    )
    return "\n".join([header, *rows])


SAME_PAIRS = {
    "names, no header": listed("{a},{b},{d}"),
    "spaces": listed("{a} {b} {d}"),
    "names with numbers": listed("Gate {k} a,Gate {l} a,{d}"),
    "names with a hash": listed("#{k},#{l},{d}"),
    "decimal commas": listed("{a};{b};{d},0", "Von;Nach;km"),
    "other headings": listed("{a}\t{b}\t{d}", "City 1\tCity 2\tMiles"),
    "weight first": listed("{d},{b},{a}", "cost,target,source"),
    "with an id": listed("9{row},{k},{l},{d}", "edge_id,origin_id,destination_id,time"),
    "names and ids": listed("{k},{a},{l},{b},{d}", "from_id,from_name,to_id,to_name,distance"),
    "with a remark": listed("{a},{b},paved,{d}", "from,to,kind,length"),
    "a frame's index": pd.DataFrame(PAIRS, columns=["u", "v", "w"]).to_csv(),
    "commented header": listed("{i} {j} {d}", "# from to weight"),
    "from 1": listed("{k} {l} {d}"),
    "far numbers": listed("{k}000000000,{l}000000000,{d}"),
    "as savetxt writes them": listed("{i:.18e} {j:.18e} {d:.18e}"),
    "count of cities": listed("{k} {l} {d}", "4"),
    "every ordered pair": listed(
        "{i},{j},{d}", pairs=[(a, b, DISTANCES[a][b]) for a in range(4) for b in range(4)]
    ),
}


@pytest.mark.parametrize("form", SAME_PAIRS)
def test_the_same_pairs(read, form):
    assert read(SAME_PAIRS[form])._data.values.tolist() == DISTANCES


def test_an_array_of_pairs(read):
    assert read(npy(PAIRS), edges=True)._data.values.tolist() == DISTANCES


def test_a_grid_of_heights_is_still_points(read):
    heights = [[x, y, 1 + x * y] for x in range(4) for y in range(4)]
    assert read("\n".join(f"{x} {y} {z}" for x, y, z in heights)).coordinates.tolist() == heights


def test_spellings_that_look_alike_are_one_city(read):
    content = "from,to,km\nZoë Inn,Mill,1\nZoe\u0308\xa0Inn,Gate,2\n"
    assert read(content).names == ["Zoë Inn", "Mill", "Gate"]
    with pytest.warns(UserWarning, match=r"'Mill' and 'MILL\.' were read as two cities"):
        assert len(read(content + "Gate,MILL.,3")) == 4


def test_a_name_among_the_chosen_columns_makes_no_pairs(read):
    with pytest.raises(InputError, match="'Mill' is not a number"):
        read("name,a,b\nMill,0,0\nPond,3,4\n", columns="name,a,b")


def test_postal_codes_keep_their_zeros(read):
    assert read("from,to,km\n01067,10115,165\n").names == ["01067", "10115"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (listed("{a},{b},{d},{d}0"), r"more than one weight \(columns 3, 4\)"),
        (listed("{i},{j},{d},{d}0", "i,j,metres,seconds"), "more than one weight"),
        (listed("{i},{j}", "from,to"), "three columns"),
        (listed("{a},{b},{d}", "from,to,d") + "\nMill,Pond,7", "rows 2 and 8 .* Mill to Pond"),
        (listed("{a},{b},{d}", "from,to,d") + "\nTotal,,24", r"row 8, column 2 \(to\)"),
        (listed("{a},{b},{d}", "from,to,d") + "\nPond,Mill,", "row 8, column 3 .* --missing ''"),
        (listed("{a},{b},{d}", "from,to,d").replace(",3", ",n/a", 1), "row 2, column 3"),
        (listed("{a},{b},{d}").replace(",3", ",#REF!", 1), "from Mill to Pond is '#REF!'"),
        (listed("{i} {j} {d}", "5 6"), "5 cities, but the pairs name 4"),
        (listed("{i} {j} {d}", "4 7"), "row 1 .* 6 rows follow"),
    ],
    ids=range(10),
)
def test_faults_are_named(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


CITIES = st.sampled_from(["Mill", "St. Mary's, East", "Zoë", "Gate 7", "7", '"Inn"'])


@settings(max_examples=100)
@given(
    st.dictionaries(st.tuples(CITIES, CITIES), st.integers(0, 10**6), min_size=1),
    st.sampled_from(",;\t"),
    st.booleans(),
)
def test_a_file_a_frame_and_a_mapping_give_each_pair_its_weight(read, edges, delimiter, directed):
    frame = pd.DataFrame([(*pair, w) for pair, w in edges.items()], columns=["from", "to", "km"])
    for instance in (
        read(frame.to_csv(sep=delimiter, index=False), directed=directed),
        gpu_tc.Instance.from_edges(frame, directed=directed),
        gpu_tc.Instance.from_edges(edges, directed=directed),
    ):
        names = list(map(str, instance.names))
        assert set(names) == {city for pair in edges for city in pair}
        for (i, a), (j, b) in itertools.permutations(enumerate(names), 2):
            back = np.inf if directed else edges.get((b, a), np.inf)
            assert instance._data.values[i, j] == edges.get((a, b), back)
