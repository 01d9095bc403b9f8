from datetime import UTC, date, datetime, timedelta, timezone

import lal
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tfclusters.data.times import to_gps, to_utc, utc_text
from tfclusters.errors import InputError


@pytest.mark.parametrize(
    "value",
    [
        1126259462,
        " 1126259462.0 ",
        "1.126259462e9",
        "2015-09-14 09:50:45",
        "2015-09-14T09:50:45Z",
        "2015/9/14 9:50:45 utc",
        "2015-09-14 11:50:45 +02:00",
        "Sep 14 2015 09:50:45",
        "14 September 2015, 9:50:45 am UTC",
        datetime(2015, 9, 14, 9, 50, 45),
        datetime(2015, 9, 14, 4, 50, 45, tzinfo=timezone(timedelta(hours=-5))),
    ],
)
def test_the_second_of_gw150914(value):
    assert to_gps(value) == 1126259462


@given(st.datetimes(datetime(1980, 1, 6), datetime(2026, 1, 1)))
def test_agrees_with_lal_both_ways(moment):
    moment = moment.replace(microsecond=0)
    gps = lal.UTCToGPS(moment.replace(tzinfo=UTC).utctimetuple())
    assert to_gps(moment.isoformat()) == gps
    assert to_utc(gps) == moment


def test_across_a_leap_second():
    texts = "2016-12-31 23:59:59", "2016-12-31 23:59:60", date(2017, 1, 1)
    assert [to_gps(each) for each in texts] == [1167264016, 1167264017, 1167264018]
    assert to_utc(1167264016) == datetime(2016, 12, 31, 23, 59, 59)


@pytest.mark.parametrize(
    "value",
    [
        "01/02/2019",
        "now",
        "17 Aug 2017 12.41",
        "Sep 2015",
        "14 Sep 2015 09:50 CST",
        "2015-02-30",
        "2018-12-31 23:59:60",
        True,
        -1,
        "nan",
        1e13,
    ],
)
def test_what_is_not_certain_is_refused(value):
    with pytest.raises(InputError, match=r"^start: .*Give GPS seconds"):
        to_gps(value, "start")


@pytest.mark.parametrize(
    ("gps", "text"),
    [
        (1167264016.422, "2016-12-31 23:59:59.422"),
        (1167264017.422, "2016-12-31 23:59:60.422"),
        (1167264017.9996, "2017-01-01 00:00:00.000"),
        (1119744016.5, "2015-06-30 23:59:60.500"),
    ],
)
def test_a_leap_second_is_written_as_one(gps, text):
    assert utc_text(gps, 3) == text
    assert to_gps(text) == pytest.approx(gps, abs=5e-4)
