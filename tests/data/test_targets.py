"""Lists and catalogues of targets, and their positions."""

from dataclasses import replace

import hpgeom
import numpy as np
import pytest
from astropy.coordinates import SkyCoord
from astropy.io import fits
from hypothesis import given
from hypothesis import strategies as st

from tfclusters import InputError
from tfclusters.data.models.places import place_of
from tfclusters.data.models.targets import Target, read_targets
from tfclusters.errors import collected_notes

GRB = Target(name="GRB 170817A", time=1187008884.5, window=(-600, 60), ra_deg=197.5, dec_deg=-23.375, distance_mpc=40)


def from_text(tmp_path, text, encoding="utf-8"):
    (tmp_path / "targets.csv").write_bytes(text.encode(encoding))
    return read_targets(str(tmp_path / "targets.csv"), [-600, 60])


@pytest.mark.parametrize(
    "text",
    [
        'name,time,window,ra_deg,dec_deg,distance_mpc\nGRB 170817A,1187008884.5,"[-600, 60]",197.5,-23.375,40\n',
        'name,time,window,ra_deg,dec_deg,distance_mpc\nGRB 170817A,1187008884.5,"-600,60",197.5,-23.375,40\n',
        "name;time;window;ra_deg;dec_deg;distance_mpc\r\nGRB 170817A;1187008884,5;-600,0 60;197,5;\u221223,375;40\r\n",
        "Name\tUTC\tRA\tDec\tDistance (kpc)\nGRB 170817A\t2017-08-17 12:41:06.5\t13:10:00\t-23:22:30\t40000\n",
        "My list\n\nname,time,window_start,window_end,RA (deg),Dec (deg),error_deg,distance_mpc\n"
        "GRB 170817A,2017-08-17T12:41:06.5Z,-600,60,197.5,-23.375,,40\n",
        "name,gps,ra,dec,error_deg,distance_mpc\nGRB 170817A,1187008884.5,13h10m00s,-23°22\u203230\u2033,N/A,40\n",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_a_catalogue_however_it_is_written(tmp_path, text, encoding):
    [found] = from_text(tmp_path, text, encoding).targets
    assert found.ra_deg == pytest.approx(GRB.ra_deg, rel=1e-12)
    assert replace(found, ra_deg=GRB.ra_deg) == GRB


def test_rows_may_differ_in_form_and_unread_columns_are_named(tmp_path):
    text = "name,time,ra,dec,t90\nA,1187008884.5,197.5,-00:30:00,2\n,2017-08-17 12:41:06.5,,,3\n"
    with collected_notes() as notes:
        first, second = from_text(tmp_path, text).targets
    assert (first.ra_deg, first.dec_deg, first.time) == (197.5, -0.5, second.time)
    assert (second.name, second.ra_deg) == ("2017-08-17 12:41:06.5", None)
    assert "1 of its rows have no position" in notes[0] and notes[1].endswith("not read: t90.")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,when\nA,1e9\n", "no header with a column called `time`"),
        ("name,time\n", "lists 0"),
        ("name,time\nA,\n", "none with a time"),
        ("name,time\nA,1187008884\nB,soon\n", "line 3: 'soon' is not a time"),
        ("name,time\nA,08/07/2017\n", "order of day, month and year"),
        ("name,Time (TT)\nA,2017-08-17T12:41:06Z\n", "two time scales"),
        ("name,time\nA,12:41:06\n", "has no date"),
        ("name time\nGRB 170817A 1187008884\n", "line 2: it has 3 cells"),
        ('name,time,window\nA,1187008884,"-86,400 3,600"\n', "decimals or thousands"),
        ("name,time\nA,1187008884\nB,57982.5\n", "line 3: .* day number"),
        ("name,time,ra,dec\nA,1187008884,3.4,-0.4\n", "hours or radians"),
        ("name,time,ra_deg\nA,1187008884,197\n", "needs both"),
        ("name,time,ra_deg,dec_deg\nA,1187008884,397:27:00,5\n", "not a right ascension"),
        ("name,time,ra_deg,dec_deg\nA,1187008884,10,95\n", "not a declination"),
        ("name,time,window\nA,1187008884,60\n", "not a window"),
        ("name,time,window\nA,1187008884,60 -600\n", "the earlier first"),
        ("name,time,window\nA,1187008884,1187008284 1187008944\n", "seconds from its time"),
        ("name,time,window_start\nA,1187008884,-5\n", "both `window_start` and `window_end`"),
        ("name,time,distance\nA,1187008884,40\n", "`distance` has no unit"),
        ("name,time,distance_mpc\nA,1187008884,far\n", "line 2: 'far'"),
        ("name,time,error_deg\nA,1187008884,3\n", "needs a position"),
        ("name,time,skymap\nA,1187008884,gone.fits\n", "gone.fits"),
    ],
    ids=lambda value: value[-30:],
)
def test_what_is_wrong_or_ambiguous_is_named(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        from_text(tmp_path, text)


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ({"ra": 3.4, "dec": -0.4}, "`ra` is a plain number"),
        ({"ra": "13,5", "dec_deg": 5}, "`ra` is a plain number"),
        ({"ra_deg": "13:30:00", "dec_deg": 5}, "may be hours or degrees"),
        ({"time": 57982.5}, "write `MJD` before it"),
        ({"name": "A"}, "an earlier target is also called 'A'"),
    ],
)
def test_a_doubt_in_the_configs_list_is_named(entry, message):
    with pytest.raises(InputError, match=rf"`targets\[1\]`: .*{message}"):
        read_targets([{"name": "A", "time": 1e9}, {"time": 1e9} | entry], [-1, 1])


def test_a_decimal_comma_in_the_configs_list():
    assert read_targets([{"time": 1e9, "ra_deg": "13,5", "dec_deg": 5}], [-1, 1]).targets[0].ra_deg == 13.5


def directions(target):
    return place_of(target)[0]


def separations(found, ra_deg, dec_deg):
    return SkyCoord(*np.transpose(found), unit="rad").separation(SkyCoord(ra_deg, dec_deg, unit="deg")).deg


@given(st.floats(0, 360), st.floats(-90, 90), st.floats(0.1, 40))
def test_an_error_circle_holds_68_per_cent(ra, dec, error):
    found = directions(Target(name="", time=0, window=(0, 1), ra_deg=ra, dec_deg=dec, error_deg=error))
    assert np.mean(separations(found, ra, dec) < error) == pytest.approx(0.68, abs=0.01)


@pytest.mark.parametrize("layout", ["RING", "NESTED", "NUNIQ"])
def test_a_sky_map_is_sampled_by_its_probability(tmp_path, layout):
    nest, places = layout != "RING", ([30, 250], [-40, 10])
    pixels = hpgeom.angle_to_pixel(64, *places, nest=nest)
    if layout == "NUNIQ":  # the second pixel is four times as large
        uniq = [4 * 64**2 + pixels[0], 4 * 32**2 + pixels[1] // 4]
        densities = np.array([0.75, 0.25 / 4]) / hpgeom.nside_to_pixel_area(64, degrees=False)
        columns = fits.Column("UNIQ", "K", array=uniq), fits.Column("PROBDENSITY", "D", array=densities)
    else:
        chances = np.bincount(pixels, [0.75, 0.25], 12 * 64**2)
        columns = (fits.Column("PROB", "1024E", array=chances.reshape(-1, 1024)),)
    table = fits.BinTableHDU.from_columns(columns)
    table.header.update(ORDERING=layout, COORDSYS="C")
    table.writeto(tmp_path / "map.fits.gz")
    [target] = from_text(tmp_path, "time,skymap\n1187008884,map.fits.gz\n").targets
    shares = [np.mean(separations(directions(target), *place) < 2) for place in zip(*places, strict=True)]
    assert shares == pytest.approx([0.75, 0.25], abs=0.01)

    (tmp_path / "map.fits.gz").write_text("<html>")
    with pytest.raises(InputError, match="not a sky map"):
        directions(target)
