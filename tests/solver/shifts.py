"""A working calendar as a plain list of its open minutes, across the nights on which the clocks change."""

from bisect import bisect_left
from datetime import UTC, datetime, timedelta
from functools import cache
from zoneinfo import ZoneInfo

ZONE = ZoneInfo("Europe/Berlin")
_DAYS = 14


def add_calendar(request, lots, draw):
    """Give the request a calendar, and write most of the lots' dates as text."""
    opens, closes = draw.choice([("06:00", "14:00"), ("22:00", "06:00")])
    request["time_unit"] = "min"
    request["calendar"] = {
        "start": draw.choice(["2027-03-27T13:00", "2027-03-28T00:30", "2027-10-30T21:00"]),
        "time_zone": ZONE.key,
        "shifts": [{"from": opens, "to": closes}],
        "breaks": [{"from": "04:00", "to": "04:20"}, {"from": "09:00", "to": "09:30"}],
    }
    for lot in lots:
        for field in ("due", "release"):
            if lot.get(field, -1) >= request["start_time"] and draw.random() < 0.8:
                lot[field] = moment_at(request, lot[field]).isoformat()


@cache
def _open_minutes(start, shift, *breaks):
    def within(span, time):
        opens, closes = span
        return opens <= time < closes if opens < closes else not closes <= time < opens

    first = datetime.fromisoformat(start).replace(tzinfo=ZONE).astimezone(UTC)
    minutes = (first + timedelta(minutes=count) for count in range(_DAYS * 24 * 60))
    timed = ((minute, minute.astimezone(ZONE).time().isoformat("minutes")) for minute in minutes)
    return [minute for minute, time in timed if within(shift, time) and not any(within(span, time) for span in breaks)]


def _minutes_of(request):
    calendar = request["calendar"]
    spans = ((span["from"], span["to"]) for span in calendar["shifts"] + calendar["breaks"])
    return _open_minutes(calendar["start"], *spans)


def clock_at(request, text):
    return request["start_time"] + bisect_left(_minutes_of(request), datetime.fromisoformat(text))


def moment_at(request, clock, *, end=False):
    """At the edge of a pause, a start lies after it and an end before it."""
    minute = _minutes_of(request)[int(clock - request["start_time"]) - end]
    return (minute + timedelta(minutes=end)).astimezone(ZONE)
