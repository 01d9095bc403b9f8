"""Catalogues as astronomers have them: real ones, typed ones, and all that astropy writes."""

import csv
import gzip
import re
import warnings

import numpy as np
import pytest
import yaml
from astropy import units as u
from astropy.coordinates import FK5, SkyCoord
from astropy.io import fits, votable
from astropy.table import Table
from astropy.time import Time
from hypothesis import assume, event, given, settings
from hypothesis import strategies as st

from tfclusters import InputError
from tfclusters.data.models.targets import read_targets
from tfclusters.data.tables import choices
from tfclusters.errors import collected_notes

GPS, RA, DEC = 1187008884.47, 197.45, -23.38
UTC = "2017-08-17 12:41:06.47"


def read(path, **columns):
    choices.declare({path.name: columns} if columns else {})
    return read_targets(str(path), [-600, 60])


def typed(folder, text, **columns):
    (folder / "list.txt").write_text(text, encoding="utf-8")
    return read(folder / "list.txt", **columns).targets


def offered(message):
    """The entries of `columns` that a message shows."""
    return [next(iter(yaml.safe_load(each)["columns"].values())) for each in re.findall(r"(?m)^columns:\n.*", message)]


@pytest.mark.parametrize(
    ("name", "columns", "rows", "gps", "within"),
    [
        ("fermi_gbm_7_columns.csv", {}, 127, 901927228.879, 1e-3),
        ("grbweb_summary_first200.txt", {}, 200, 1408300580.0, 1e-3),
        ("swift_short_grb_table.txt", {}, 138, 1388808113.0, 1e-3),
        ("batse_4b_first100.csv", {}, 100, 356260451.1, 0.05),
        ("chimefrbcat1.csv", {"time": "mjd_inf"}, 600, 1216576782.45, 0.005),
        ("frbcat_20210309.csv", {}, 118, 1263989737.6, 1e-3),
    ],
)
def test_real_catalogues(public_data, name, columns, rows, gps, within):
    targets, _, timeless = read(public_data / "catalogues" / name, **columns)
    assert (len(targets) + timeless, len({each.name for each in targets})) == (rows, len(targets))
    assert targets[0].time == pytest.approx(gps, abs=within)
    assert np.mean([each.ra_deg is not None for each in targets]) > 0.9


def test_the_messages_show_the_lines_that_real_catalogues_need(public_data):
    with pytest.raises(InputError) as caught:
        read(public_data / "catalogues/chimefrbcat1.csv")
    assert offered(str(caught.value)) == [{"time": "mjd_400"}, {"time": "mjd_inf"}]
    with collected_notes() as notes:
        assert read(fermi := public_data / "catalogues/fermi_gbm_7_columns.csv").targets[3].error_deg is None
    assert read(fermi, **offered(notes[0])[0]).targets[3].error_deg == 5.9
    errors = [each.error_deg for each in read(public_data / "catalogues/grbweb_summary_first200.txt").targets]
    assert errors[:2] == [None, 5.183381]


def test_frbcats_positions_are_its_galactic_ones(public_data):
    path = public_data / "catalogues/frbcat_20210309.csv"
    rows = list(csv.DictReader(path.read_text(encoding="utf-8-sig").splitlines()))
    stated = SkyCoord(
        *([float(row[key]) for row in rows] for key in ("rop_gl", "rop_gb")), unit="deg", frame="galactic"
    )
    for columns, most in ({}, 0.1), ({"ra": "rop_gl", "dec": "rop_gb"}, 1e-9):
        found = SkyCoord([(each.ra_deg, each.dec_deg) for each in read(path, **columns).targets], unit="deg")
        assert np.median(found.separation(stated).deg) < most


@pytest.mark.parametrize(
    ("titles", "cells"),
    [
        ("Time (TT)", "2017-08-17 12:42:15.654"),
        ("time_tai", "2017-08-17T12:41:43.470"),
        ("Time (TDB)", "2017-08-17 12:42:15.6529"),
        ("Time (JST)", "2017-08-17 21:41:06.47"),
        ("Time (UTC+8)", "2017-08-17 20:41:06.47"),
        ("Time UTC-03:30", "2017-08-17 09:11:06.47"),
        ("time", "2017-08-17 12:42:15.654 TT"),
        ("time", f"{UTC} UT"),
        ("time", "2017-08-17 9:41:06.47 PM JST"),
        ("Discovery Date (UT)", UTC),
        ("Time (Fermi MET)", "524666471.47"),
        ("Time (unix)", "1502973666.47"),
        ("unix_time_ms", "1502973666470"),
        ("MJD", "57982.52854710648"),
        ("mjd_tt", "57982.52934784722"),
        ("time", "57982.52854710648"),
        ("time", "MJD 57982.52854710648"),
        ("JD", "2457983.028547106"),
        ("time", "2017 Aug 17.52854710648"),
        ("time", "2017-08-17.52854710648"),
        ("time", "17.52854710648 August 2017"),
        ("time", "2017:229:12:41:06.470"),
        ("Date (DD/MM/YYYY)", "17/08/2017 12:41:06.47"),
        ("GPS time", str(GPS)),
        ("date,time", "2017-08-17,12:41:06.47"),
        ("Date,Time (JST)", "2017 Aug 17,21:41:06.47"),
        ("Date,Time (s)", "2017/08/17,45666.47"),
        ("date,UT", "20170817,12:41:06.47"),
        ("MJD,UT", "57982,12:41:06.47"),
        ("MJD,time", "57982.53,12:41:06.47"),
        ("UTC,MJD", f"{UTC},57982.52854710648"),
        ("Time [UT]", "12:41:06.47"),  # with the date in the name
    ],
)
def test_every_way_to_give_the_time(tmp_path, titles, cells):
    [target] = typed(tmp_path, f"name,{titles}\nGRB 170817A,{cells}\n")
    assert target.time == pytest.approx(GPS, abs=1e-3)


def test_a_fraction_of_a_day():
    [target] = read_targets([{"time": "2023 May 19.73"}], [-1, 1]).targets
    assert target.name == "2023-05-19 17:31:12.0"


@pytest.mark.parametrize(
    "text",
    [
        f"Name\tTrigger time\tRA\tDec\nGRB 170817A\t{UTC}\t{RA}\t{DEC}\n",
        f"# the time of each burst\n# name, time and position\nname,time,ra,dec\nGRB 170817A,{GPS},{RA},{DEC}\n",
        f"name,time,remark,ra,dec\nGRB 170817A,{GPS},see GCN #21520,{RA},{DEC} # checked\n",
        f"+---+\n|name |trigger_time |ra |dec |\n+-----+----+\n|GRB 170817A|{UTC}|13 09 48.0|-23 22 48|\n+---+\n",
        f'#RESOURCE=J/x\n\nName\tTime\tRAJ2000\tDEJ2000\n \ts\t"h:m:s"\t"d:m:s"\n----\t----\t----\t----\n'
        f"GRB 170817A\t{GPS}\t13 09 48.0\t-23 22 48\n",
        f"name;time;ra;dec\n;TT;rad;rad\nGRB 170817A;2017-08-17 12:42:15.654;{np.radians(RA)};{np.radians(DEC)}\n",
        f"Burst name   Trigger time   RA (deg)   Dec (deg)\nGRB 170817A   {UTC}   {RA}   {DEC}\n",
        f"name        time          ra     dec\n{'-' * 11} {'-' * 13} ------ ------\nGRB 170817A {GPS} {RA} {DEC}\n",
        f"```\nname,time,ra,dec\n,,-,-\n\x1b[32mGRB 170817A\x1b[0m,{GPS},{RA},{DEC}\n```\n",
        f"name,time,position\nGRB 170817A,{GPS},13:09:48.0 -23:22:48\n",
        f"name,time,RA (hours),Dec\nGRB 170817A,{GPS},{RA / 15},{DEC}\n",
        f"name,time,RA (deg),Dec\nGRB 170817A,{GPS},197:27:00,{DEC}\n",
        f"name,time,RA (B1950),Dec (B1950)\nGRB 170817A,{GPS},13:07:05.79,-23:06:50.0\n",
        f"name,time,GLON,GLAT\nGRB 170817A,{GPS},308.3792,39.2975\n",
    ],
)
def test_every_layout(tmp_path, text):
    [target] = typed(tmp_path, text)
    assert (target.name, target.time) == ("GRB 170817A", pytest.approx(GPS, abs=1e-3))
    assert (target.ra_deg, target.dec_deg) == pytest.approx((RA, DEC), abs=3e-4)


@pytest.mark.parametrize("text", [f"time\n{GPS}\n", f"GPS time\n{GPS}\n", f"Trigger time\n{UTC}\n"])
def test_a_file_of_times_alone(tmp_path, text):
    assert [each.time for each in typed(tmp_path, text)] == [GPS]


def test_a_hash_in_a_name_is_text_and_a_row_that_is_commented_out_is_named(tmp_path):
    with collected_notes() as notes:
        found = typed(tmp_path, f"name,time,ra,dec\n#1,{GPS},30,5\nburst #2,{GPS},40,6\n#old,{GPS},50,7\n")
    assert [(each.name, each.ra_deg) for each in found] == [("#1", 30), ("burst #2", 40)]
    assert notes == [f"{tmp_path}/list.txt: these lines are taken as comments: 4."]


@pytest.mark.parametrize(
    ("titles", "cells", "key", "value"),
    [
        ("Window (days)", "-2 1", "window", (-172800, 86400)),
        ("window_hours", '"[-0.5, 1]"', "window", (-1800, 3600)),
        ("window_start (min),window_end [ms]", "-999,500", "window", (-59940, 0.5)),
        ("ra_deg,dec_deg", '"13,5",5', "ra_deg", 13.5),
        ("ra,dec,error_arcsec", "30,5,36", "error_deg", 0.01),
        ("ra,dec,Error (deg; 90%)", "30,5,2.146", "error_deg", 1.5096),  # a Gaussian of width 1
        ("ra,dec,error_deg", "30,5,-999", "error_deg", None),
        ("ra,dec,error_deg", "30,5,-1", "error_deg", None),
        ("ra,dec,error_deg", "-999,-999,3", "ra_deg", None),
        ("Distance (lyr)", "3261564", "distance_mpc", 1),
    ],
)
def test_units_and_missing_values(tmp_path, titles, cells, key, value):
    [target] = typed(tmp_path, f"time,{titles}\n{GPS},{cells}\n")
    assert getattr(target, key) == (value if value is None else pytest.approx(value, rel=1e-4))


@pytest.mark.parametrize(
    ("titles", "cells", "option", "key", "value"),
    [
        ("Time (MET)", "524666471.47", 0, "time", GPS),
        ("Time (local)", "2017-08-17 20:41:06.47", 1, "time", GPS),
        ("Time (UTC)", "1502973666.47", 1, "time", GPS),
        ("time", "42964.52854710648", 1, "time", GPS),
        ("time", "08/17/2017 12:41:06.47", 1, "time", GPS),
        ("time", "2017.626105608511", 0, "time", GPS),
        ("trigtime", "524666471.47", 1, "time", GPS),
        ("Beijing time", "2017-08-17 20:41:06.47", 1, "time", GPS),
        ("time,timezone", "2017-08-17 21:41:06.47,JST", 0, "time", GPS),
        ("time,ra,dec,frame", f"{GPS},308.3788,39.2952,galactic", 0, "ra_deg", RA),
        ("time,window_start (days),window_end", f"{GPS},-2,1", 0, "window", (-172800, 86400)),
        ("BJD", "2457983.028547106", 0, "time", GPS),
        ("time,trigger_time", f"{GPS - 100},{UTC}", 1, "time", GPS),
        ("time,RA (deg),dec", f"{GPS},13:30:00,5", 0, "ra_deg", 202.5),
        ("time,RA (deg),dec", f"{GPS},13:30:00,5", 1, "ra_deg", 13.5),
        ("time,ra,dec", f"{GPS},13.5,5", 1, "ra_deg", 202.5),
        ("time,lon,lat", f"{GPS},308.3792,39.2975", 1, "ra_deg", RA),
        ("time,host_ra,host_dec,gbm_ra,gbm_dec", f"{GPS},30,5,50,5", 1, "ra_deg", 50),
        ("time,ra,dec,error", f"{GPS},30,5,6", 1, "error_deg", 0.1),
        ("time,Distance (Hubble lengths)", f"{GPS},40", 0, "distance_mpc", 40),
    ],
)
def test_a_doubt_is_settled_by_the_lines_in_its_message(tmp_path, titles, cells, option, key, value):
    with pytest.raises(InputError) as caught:
        typed(tmp_path, f"{titles}\n{cells}\n")
    [target] = typed(tmp_path, f"{titles}\n{cells}\n", **offered(str(caught.value))[option])
    assert getattr(target, key) == pytest.approx(value, abs=1e-3)


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"tiem": "time"}, "has `tiem` .* takes only name, time"),
        ({"time": "when"}, "no such column. It has name, time"),
    ],
)
def test_a_slip_under_columns_is_named(tmp_path, columns, message):
    with pytest.raises(InputError, match=message):
        typed(tmp_path, f"name,time\nA,{GPS}\n", **columns)


def test_a_comment_that_names_another_scale_is_heeded(tmp_path):
    with collected_notes() as notes:
        typed(tmp_path, f"# All times are in TT.\nname,time\nA,{UTC}\n")
    assert offered(notes[0]) == [{"time": "time (TT)"}]


def test_rows_with_no_time_or_an_early_one_are_counted(tmp_path):
    (path := tmp_path / "a.csv").write_text(f"name,time\nA,\nB,1979-03-05 15:52:05\nC,{UTC}\nD,-999\nC,{GPS + 1}\n")
    targets, _, timeless = read(path)
    assert ([each.name for each in targets], timeless) == (["C", "C (2)"], 3)


def test_the_keywords_of_fits(tmp_path):
    table = fits.table_to_hdu(
        Table({"TIME": [524666471.47] * u.s, "RA": [196.77414] * u.deg, "DEC": [-23.11389] * u.deg})
    )
    table.header.update(MJDREFI=51910, MJDREFF=7.428703703703703e-4, TIMESYS="TT", RADECSYS="FK4", EQUINOX=1950.0)
    table.writeto(path := tmp_path / "a.fits.gz")
    [target] = read(path).targets
    assert (target.time, target.ra_deg, target.dec_deg) == pytest.approx((GPS, RA, DEC), abs=3e-4)
    table.header["TIMEREF"] = "SOLARSYSTEM"
    table.writeto(path, overwrite=True)
    with pytest.raises(InputError, match="barycentric"):
        read(path)


def test_the_systems_of_a_votable(tmp_path):
    document = votable.from_table(
        Table({"obs_time": [57982.52934784722] * u.d, "ra": [196.77414] * u.deg, "dec": [-23.11389] * u.deg})
    )
    document.to_xml(str(path := tmp_path / "a.xml"))
    systems = (
        '<COOSYS ID="c" system="eq_FK4" equinox="B1950"/>'
        '<TIMESYS ID="t" timeorigin="MJD-origin" timescale="TT" refposition="GEOCENTER"/><TABLE'
    )
    text = path.read_text().replace("<TABLE>", f"{systems}>").replace('unit="d"', 'unit="d" ref="t"')
    path.write_text(text.replace('unit="deg"', 'unit="deg" ref="c"'))
    [target] = read(path).targets
    assert (target.time, target.ra_deg, target.dec_deg) == pytest.approx((GPS, RA, DEC), abs=3e-4)
    path.write_text(re.sub(r"(?s)<TABLEDATA>.*</TABLEDATA>", '<BINARY><STREAM href="rows.bin"/></BINARY>', text))
    with pytest.raises(InputError, match="keeps its data elsewhere"):
        read(path)


def test_a_huge_list_is_refused(tmp_path):
    (path := tmp_path / "a.csv.gz").write_bytes(gzip.compress(b"name,time\n" + b"A,1187008884\n" * 5_000_000, 1))
    with pytest.raises(InputError, match="over 50 MB"):
        read(path)
    with pytest.raises(InputError, match="over the limit of 50,000"):
        typed(tmp_path, "time\n" + "1187008884\n" * 50_001)


WRITERS = [
    str(row["Format"])
    for row in Table.write.registry.get_formats(Table, "Write")
    if row["Deprecated"] != "Yes" and re.match(r"ascii|fits|hdf5|votable$|pandas", str(row["Format"]))
]
# These keep astropy's own times and positions whole.
WHOLE = ("ascii.ecsv", "fits", "hdf5")
# And these must be read, given plain columns with their units.
USUAL = (*WHOLE, "votable", "ascii.csv", "ascii.tab", "ascii.basic", "ascii.mrt", "ascii.rst", "ascii.fixed_width")
TIME_FORMATS = ["iso", "isot", "fits", "yday", "mjd", "jd", "gps", "unix", "unix_tai", "cxcsec", "plot_date"]
TIME_FORMATS += ["decimalyear", "jyear", "byear"]
FRAMES = {"ICRS": "icrs", "J2000": "fk5", "B1950": "fk4", "J1975": FK5(equinox="J1975"), "galactic": "galactic"}
FRAMES |= {"ecliptic": "barycentricmeanecliptic"}
TARGETS = {
    "gps": st.floats(7e8, 1.45e9),
    "scale": st.sampled_from(["utc", "tt", "tai", "tdb", "tcb", "tcg", "ut1"]),
    "ra": st.floats(0, 360, exclude_max=True),
    "dec": st.floats(-90, 90),
    "frame": st.sampled_from(list(FRAMES)),
}


def read_back(folder, table, writer, gps, ra, dec):
    """Whether the target was read. If it was, it is right, and if not, the message names the file."""
    path = folder / f"table.{writer}"
    try:
        with warnings.catch_warnings(action="ignore"):
            options = {"path": "targets", "serialize_meta": True} if writer == "hdf5" else {}
            table.write(path, format=writer, overwrite=True, **options)
    except Exception:  # astropy cannot write every table in every format
        assume(False)
    try:
        [target] = read(path).targets
    except InputError as error:
        assert path.name in str(error)
        event(f"refused: {writer}")
        return False
    assert target.time == pytest.approx(gps, abs=1e-3)
    assert SkyCoord(target.ra_deg, target.dec_deg, unit="deg").separation(SkyCoord(ra, dec, unit="deg")).arcsec < 1
    return True


@settings(max_examples=100)
@given(
    writer=st.sampled_from(WHOLE),
    name=st.sampled_from([*TIME_FORMATS, "datetime", "ymdhms", "datetime64"]),
    **(TARGETS | {"frame": st.sampled_from([*FRAMES.values(), "supergalactic", "fk4noeterms"])}),
)
def test_astropys_own_times_and_positions(tmp_path_factory, writer, name, gps, scale, ra, dec, frame):
    time = getattr(Time([gps], format="gps", precision=6), scale).copy(name)
    table = Table({"name": ["GRB 1"], "seen": time, "source": SkyCoord([ra], [dec], unit="deg").transform_to(frame)})
    assert read_back(tmp_path_factory.getbasetemp(), table, writer, gps, ra, dec) or name in (
        "datetime",
        "datetime64",
        "ymdhms",
    )


@settings(max_examples=400)
@given(
    writer=st.sampled_from(WRITERS),
    name=st.sampled_from(TIME_FORMATS),
    unit=st.sampled_from(["deg", "rad", "hourangle", "arcmin", "arcsec", "sexagesimal"]),
    **TARGETS,
)
def test_plain_columns_that_say_what_they_are(tmp_path_factory, writer, name, unit, gps, scale, ra, dec, frame):
    time = getattr(Time([gps], format="gps", precision=6), scale)
    place = SkyCoord([ra], [dec], unit="deg").transform_to(FRAMES[frame]).spherical
    columns = {"name": ["GRB 1"], f"time ({name}, {scale})": getattr(time, name)}
    for title, angle in ("ra", place.lon), ("dec", place.lat):
        if unit == "sexagesimal":
            columns[f"{title} ({frame})"] = angle.to_string("hourangle" if title == "ra" else "deg", precision=4)
        else:
            columns[f"{title} ({frame}, {unit})"] = angle.to_value(unit)
    is_read = read_back(tmp_path_factory.getbasetemp(), Table(columns), writer, gps, ra, dec)
    assert is_read or writer not in USUAL
