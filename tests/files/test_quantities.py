"""Tests cells as people type them, with angles, durations and units."""

from contextlib import suppress
from datetime import time, timedelta

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import gpu_tc
from gpu_tc import InputError, Instance
from gpu_tc._files.text import text_table
from gpu_tc._tables.numbers import NumberParser
from gpu_tc._tables.quantities import angle_in, quantity_in
from tests.files.samples import DISTANCES, NAMES, RECTANGLE, xlsx

ANGLES = [
    "{d}°{m:02}'{s:04.1f}\"{h}",
    "{d}° {m}\u2032 {s}″ {h}",
    "{h} {d}° {minutes:.10f}'",
    "{h}{d}º{m}\u2019{s}\u2019\u2019",
    "{d} {m} {s} {h}",
    "{d}:{m:02}:{s}{h}",
    "{d}d{m}m{s}s {h}",
    "{d}°{m}\xb4{s}\xb4\xb4{h}",
    "{degrees:.10f}{h}",
    "{degrees:.10f}° {h}",
    "{sign}{d}°{m}'{s}''",
    "{sign}{d}:{m}:{s}",
    "{sign}{d} {m} {s}",
]


def spelt(form, tenths, letters):
    """Writes an angle that is given in tenths of a second."""
    d, m, s = abs(tenths) // 36_000, abs(tenths) // 600 % 60, abs(tenths) % 600 / 10
    return form.format(
        d=d,
        m=m,
        s=s,
        minutes=m + s / 60,
        degrees=abs(tenths) / 36_000,
        h=letters[tenths < 0],
        sign="-" * (tenths < 0),
    )


PLACES = st.lists(
    st.tuples(st.integers(-3_240_000, 3_240_000), st.integers(-6_480_000, 6_480_000)),
    min_size=2,
    max_size=4,
)


@settings(max_examples=150)
@given(PLACES, st.sampled_from(ANGLES), st.sampled_from(",;\t"), st.sampled_from(["", "stop_"]))
@example([(0, 0), (1, 0)], ANGLES[-1], ";", "")
def test_angles_in_any_spelling(read, places, form, delimiter, prefix):
    rows = [[f"{prefix}lat", f"{prefix}lon"]]
    rows += [[spelt(form, lat, "NS"), spelt(form, lon, "EW")] for lat, lon in places]
    text = "\n".join(map(delimiter.join, rows))
    instance = read(text.replace(".", ",") if delimiter == ";" else text)
    assert instance.coordinates == pytest.approx(np.array(places) / 36_000, abs=1e-9)


@pytest.mark.parametrize(
    "content",
    [
        "Lima,77°00'W,12°30'S\nOslo,10°45'E,60°00'N",
        "name,x,y\nLima,77.0W,12.5S\nOslo,10.75E,60.0N",
        "Lima 12°30'S 77°00'W\nOslo 60°00'N 10°45'E",
        "name,where\nLima,12°30'00\"S 77°00'00\"W\nOslo,60°00'00\"N 10°45'00\"E",
        "name;position\nLima;S 12° 30.000 W 077° 00.000\nOslo;N 60° 00.000 E 010° 45.000",
        "name,GPS N,GPS E\nLima,-12.5,-77\nOslo,60,10.75",
    ],
)
def test_letters_show_which_angle_is_which(read, content):
    instance = read(content)
    assert (instance._data.metric, instance.names) == ("latlon", ["Lima", "Oslo"])
    assert instance.coordinates.tolist() == [[-12.5, -77], [60, 10.75]]


def test_angles_in_two_sequences():
    assert Instance.from_latlon(["12°30'S"], ["77°W"]).coordinates.tolist() == [[-12.5, -77]]


@pytest.mark.parametrize(
    "content",
    [
        "RA,Dec\n00:00:00,+00:00:00\n06:00:00,+00:00:00",
        "RAJ2000,DEJ2000\n0h0m0s,0°0'\n6h00m00s,0°0'",
        "right ascension (h),declination\n0,0\n6,0",
        "ra,ra_error,dec,dec_error\n350,1,0,2\n80,3,0,4",
    ],
)
def test_right_ascension_in_hours_or_degrees(read, content):
    assert read(content).length([0, 1], path=True) == pytest.approx(90)


DURATIONS = [
    "{h}:{m:02}:{s:02}",
    "{h} h {m} min {s} s",
    "{h}h{m}m{s}s",
    "PT{h}H{m}M{s}S",
    "{total}s",
    "{total} Seconds",
    "{delta}",
    "{delta.days} days {hours:02}:{m:02}:{s:02}",
]


@settings(max_examples=80)
@given(
    st.lists(st.tuples(st.integers(0, 10**6), st.sampled_from(DURATIONS)), min_size=3, max_size=3)
)
def test_durations_in_any_spelling_are_seconds(read, durations):
    cells = [
        form.format(
            h=t // 3600,
            hours=t // 3600 % 24,
            m=t // 60 % 60,
            s=t % 60,
            total=t,
            delta=timedelta(0, t),
        )
        for t, form in durations
    ]
    instance = read("A;B;{}\nB;C;{}\nC;A;{}".format(*cells))
    assert instance.length([0, 1, 2]) == sum(seconds for seconds, _ in durations)


def test_m_is_minutes_beside_hours(read):
    assert read("from,to,time\nA,B,45m\nB,A,1h 5m").length([0, 1]) == 6600


def test_two_numbers_are_hours_and_minutes_as_in_a_spreadsheet(read):
    with pytest.warns(UserWarning, match="'1:30' was read as hours and minutes"):
        assert read("from,to,time\nA,B,1:30\nB,A,0:30").length([0, 1]) == 7200


@pytest.mark.parametrize(
    ("cell", "seconds"), [(lambda d: time(0, d), 60), (lambda d: timedelta(hours=7 * d), 25_200)]
)
def test_the_time_cells_of_a_workbook(read, cell, seconds):
    rows = [[name, *map(cell, row)] for name, row in zip(NAMES, DISTANCES, strict=True)]
    assert read(xlsx(Times=[[None, *NAMES], *rows])).length(range(4)) == 14 * seconds


@pytest.mark.parametrize(
    "form", ["{}mm", "{}.0 MM", "{},00 in", "{}mil", "{}e0 µm", "$ {}", "{} €"]
)
@pytest.mark.parametrize("header", ["Ref;PosX;PosY;Val\n", "part;x;y;size\n", ""])
def test_a_unit_is_dropped(read, form, header):
    rows = (f"R1;{form.format(x)};{form.format(y) if y else 0};10k" for x, y in RECTANGLE)
    assert read(header + "\n".join(rows)).coordinates.tolist() == RECTANGLE


def test_a_row_of_units_belongs_to_the_header(read):
    assert read("name,ra,dec\n,h,deg\nA,0,0\nB,6,0").length([0, 1]) == pytest.approx(180)
    assert read("u,v,oneway,length\n-,-,,m\n1,2,yes,1\n2,3,yes,1\n3,1,yes,1")._data.is_directed


def test_thousands_before_a_unit(read):
    assert read('from,to,d\nA,B,"1,200.5 km"\nB,A,3 kilometres').length([0, 1]) == 1203.5


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("x,y\n1mm,2mm\n3mm,4mil", r"row 3, column 2 \(y\) is in mil, but row 2, column 1"),
        ("x,y\n1mm,2in\n3mm,4in", "units are mixed"),
        ("x,y\n1,2\n3,4\n5,6\n7mm,8mm", "is in mm, but row 2, column 1 .* no unit"),
        ("from,to,d\nA,B,850 m\nB,C,1.2 km", "units are mixed"),
        ("from,to,d\nA,B,1:00:00\nB,C,5", "units are mixed"),
        ("x,y\n1,2\n3,4 apples", "'4 apples' is not a number"),
        ("lat,lon\n60°75'N,10°E", "row 2, column 1 .* not a number"),
        ("lat,lon\n60 km,10 km", "not a number"),
    ],
)
def test_faults_are_named(read, monkeypatch, content, message):
    monkeypatch.setattr(text_table, "_BLOCK_CELLS", 4)
    with pytest.raises(InputError, match=message):
        read(content)


@pytest.mark.parametrize("names", [["9:00", "9:30", "10:00", "11:00"], ["1m", "2h", "N1", "4E"]])
def test_labels_that_look_like_quantities_stay_labels(read, names):
    rows = [[name, *map(str, row)] for name, row in zip(names, DISTANCES, strict=True)]
    for table in (rows, [["", *names], *rows], [row[: at + 2] for at, row in enumerate(rows)]):
        instance = read("\n".join(map(",".join, table)))
        assert gpu_tc.solve(instance).length == 14 and instance.names == names


@pytest.mark.filterwarnings("ignore::UserWarning")
@settings(max_examples=300)
@given(
    st.text("0159.,:°'\" -NSWhmsdPTk$e\u0663²", max_size=12),
    st.sampled_from([quantity_in, angle_in]),
)
def test_any_cell_is_a_number_or_a_clear_error(cell, split):
    with suppress(InputError):
        assert NumberParser(split=split).parse([cell], ".", str).shape == (1,)


@pytest.mark.parametrize("form", ["{}d{}m0s{}", "{}-{}-00{}"])
def test_angles_without_spaces_need_no_headings(read, form):
    rows = [f"{form.format(60, m, 'N')};{form.format(10, m, 'W')}" for m in (15, 30)]
    assert read("\n".join(rows)).coordinates.tolist() == [[60.25, -10.25], [60.5, -10.5]]


def test_minutes_may_lack_their_unit_after_hours(read):
    assert read("from,to,time\nA,B,1h05\nB,C,0h30\nC,A,2h\n").length([0, 1, 2]) == 12_900


@pytest.mark.parametrize(
    ("header", "columns"),
    [("lat,min,sec,lon,min,sec", None), ("LatD,LatM,LatS,LonD,LonM,LonS", ["LatD", "LonD"])],
)
def test_minutes_and_seconds_in_columns_of_their_own(read, header, columns):
    instance = read(f"{header}\n60,30,36,-10,15,0\n61,0,0,-0,30,0\n", columns=columns)
    assert np.allclose(instance.coordinates, [[60.51, -10.25], [61, -0.5]])


def test_west_after_the_minutes_is_not_lost(read):
    with pytest.raises(InputError, match="EW names hemispheres"):
        read("lat,min,NS,lon,min,EW\n60,30,N,10,15,W\n61,0,N,0,30,E\n")


def test_a_machine_does_not_move_along_every_column_of_a_pick_and_place_list(read):
    rows = (f"R{x}{y},{x}mm,{y}mm,{x}mm,{y}mm,{30 * x}\n" for x, y in RECTANGLE)
    content = "Designator,Mid X,Mid Y,Ref X,Ref Y,Rotation\n" + "".join(rows)
    with pytest.raises(InputError, match=r"which pair.*Mid X,Mid Y"):
        read(content, metric="chebyshev")
    holes = read(content, metric="chebyshev", columns=["Mid X", "Mid Y"])
    assert holes.length([0, 1, 2, 3]) == 14


def test_hemispheres_may_be_spelt_out(read):
    instance = read("name;lat;lon\nA;60°30' North;10°15' West\nB;1°30' south;11° East\n")
    assert instance.coordinates.tolist() == [[60.5, -10.25], [-1.5, 11]]


def test_nmea_minutes_are_not_taken_for_degrees(read):
    with pytest.raises(InputError, match="0030"):
        read("name,lat,lon\nA,0030.00N,00015.00W\nB,0045.00N,00130.00E\nC,0010.00S,00020.00E")
