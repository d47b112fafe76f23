"""Tests reading GPX, KML and KMZ, and writing GPX."""

import gzip
import warnings
from contextlib import suppress
from pathlib import Path
from xml.etree import ElementTree

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gpu_tc
from gpu_tc import InputError
from gpu_tc._files.output.route import as_gpx
from gpu_tc._files.xml import document
from tests.files.samples import CASES, FIVE_PLACES, FIVE_PLACES_KM, TREES, zipped

GPX, KML = ((CASES / name).read_text(encoding="utf-8") for name in ("stops.gpx", "stops.kml"))
NAMESPACE = "http://www.topografix.com/GPX/1/1"
FIRST = '<rtept lat="60.1" lon="10.2"/>'


def as_list(opening, tag, closing):
    text = GPX.replace('"me">', f'"me">{opening}').replace("</gpx>", f"{closing}</gpx>")
    return text.replace("wpt", tag)


SAME_PLACES = {
    "namespace": GPX.replace("<gpx", f'<gpx xmlns="{NAMESPACE}"'),
    "prefixes": GPX.replace("<wpt", "<g:wpt").replace("</wpt", "</g:wpt"),
    "route": as_list("<rte><name>Trip</name>", "rtept", "</rte>"),
    "round trip": as_list("<rte>", "rtept", f"{FIRST}</rte>"),
    "track": as_list("<trk><trkseg>", "trkpt", "</trkseg></trk>"),
    "UTF-16": GPX.replace("UTF-8", "UTF-16").encode("utf-16"),
    "no declaration": "\n" + GPX.partition("\n")[2],
    "harmless DOCTYPE": KML.replace("<kml>", "<!DOCTYPE kml><kml>"),
    "folders": KML.replace("<Placemark>", "<Folder><Placemark>").replace(
        "</Placemark>", "</Placemark></Folder>"
    ),
    "padding": KML.replace("<coordinates>", "<coordinates>\n ").replace(",", ", "),
    "CDATA": KML.replace("<name>", "<name><![CDATA[").replace("</name>", "]]></name>"),
    "gzip": gzip.compress(GPX.encode()),
    "KMZ": zipped(**{"files/map_kml": KML, "files/icon_png": ""}),
    "GDAL's KMZ": zipped(doc_kml="<kml><NetworkLink/></kml>", **{"layers/stops_kml": KML}),
}


@pytest.mark.parametrize("form", SAME_PLACES)
def test_the_same_places(read, form):
    instance = read(SAME_PLACES[form])
    assert (instance.coordinates.tolist(), instance.names) == (FIVE_PLACES, TREES)


def test_the_declared_encoding_is_used(read):
    text = GPX.replace("UTF-8", "windows-1250").replace("Ash", "Łódź")
    assert read(text.encode("cp1250")).names[0] == "Łódź"


@pytest.mark.parametrize(
    ("extra", "message"),
    [
        (
            "<Placemark><LineString><coordinates>1,2 3,4</coordinates></LineString></Placemark>",
            "1 of type LineString",
        ),
        ("<Placemark><name>Inn</name><address>1 Main St</address></Placemark>", "Inn.* left out 1"),
        ("<NetworkLink><Link><href>more.kml</href></Link></NetworkLink>", "links to another file"),
    ],
)
def test_what_is_left_out_gets_a_warning(read, extra, message):
    with pytest.warns(UserWarning, match=message):
        assert len(read(KML.replace("</Document>", f"{extra}</Document>"))) == 5


LAUGHS = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(9))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (f'<!DOCTYPE gpx [<!ENTITY e0 "ha">{LAUGHS}]><gpx>&e9;</gpx>', "entities"),
        ('<!DOCTYPE gpx [<!ENTITY e SYSTEM "other.txt">]><gpx>&e;</gpx>', "entities"),
        ("<gpx>" + "<a>" * 100, "limit of 100 levels"),
        ("<gpx>" + "<a/>" * 50 + "</gpx>" + " " * 10**4, "larger than the limit"),
        ("<gpx>" + "<a/>" * 500 + "</gpx>", "more elements than the limit of 500"),
        (GPX[:-30], r"not valid XML: .* line \d+"),
        (GPX.replace('lat="60.5" ', ""), r"row 3, column \d \(lat\): the value is missing"),
        (GPX.replace("60.5", "160.5"), "row 3: latitude 160.5"),
        ("<gpx></gpx>", "no waypoint, route or track"),
        (zipped(doc_kml="<kml>" + " " * 2**25 + "</kml>"), "limit of 250 times"),
        (zipped(doc_kml=KML)[:-30], "zip archive cannot be read"),
    ],
    ids=range(11),
)
def test_faults_and_limits_are_named(read, monkeypatch, content, message):
    monkeypatch.setattr(document, "MAX_XML_BYTES", 10**4)
    monkeypatch.setattr(document, "MAX_XML_ELEMENTS", 500)
    with pytest.raises(InputError, match=message):
        read(content)


@pytest.mark.parametrize("flags", [[], ["--path"]])
def test_a_tour_as_gpx(cli, flags):
    assert cli("solve", CASES / "stops.kml", "--start", "Fir", *flags, "-o", "t.gpx").stderr == ""
    root = ElementTree.parse("t.gpx").getroot()
    stops, route = (
        [point.findtext(f"{{{NAMESPACE}}}name") for point in root.iter(f"{{{NAMESPACE}}}{tag}")]
        for tag in ("wpt", "rtept")
    )
    assert stops[0] == "Fir" and route == stops + ["Fir"] * (not flags)
    length = float(cli("length", CASES / "stops.kml", "t.gpx", *flags).stdout)
    assert length == pytest.approx(gpu_tc.read("t.gpx").length(range(5), path=bool(flags)))
    assert flags or length == FIVE_PLACES_KM


def test_gpx_needs_places(cli):
    assert "needs places" in cli("solve", "random:5", "-o", "t.gpx").stderr
    assert not Path("t.gpx").exists()


NAME = st.text(st.characters(categories=["L", "N", "P", "S"]), min_size=1, max_size=5)
PLACE = st.fixed_dictionaries(
    {"name": NAME, "lat": st.floats(-90, 90), "lon": st.floats(-179, 179)}
)


@settings(max_examples=40)
@given(st.lists(PLACE, min_size=1, max_size=5))
def test_gpx_keeps_every_digit_and_name(read, places):
    instance = gpu_tc.Instance.from_latlon(places)
    result = gpu_tc.solve(instance, seed=0, max_batches=0)
    again = read(as_gpx(instance._data, result))
    assert again.coordinates.tolist() == instance.coordinates[result.tour].tolist()
    assert again.names == result.names


@settings(max_examples=200)
@given(
    st.sampled_from([GPX, KML]),
    st.integers(0, 600),
    st.sampled_from(["", "<", "&", ",", " ", '"', "9", "<Point/>", "<wpt/>", "nan"]),
    st.integers(0, 12),
)
def test_damaged_xml_gives_places_or_a_clear_error(read, text, at, piece, cut):
    with warnings.catch_warnings(), suppress(InputError):
        warnings.simplefilter("ignore", UserWarning)
        assert abs(read(text[:at] + piece + text[at + cut :]).coordinates).max() <= 360
