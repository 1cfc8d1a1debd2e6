"""A small market whose price is always $100, and the files of its meters."""

from contextlib import contextmanager
from datetime import date
from itertools import count

from prudentials.events.control import Void
from prudentials.market_time import DAY, Span, date_of, day_number, midnight, spans_between
from prudentials.rules.energy import series
from prudentials.runtime.settings import Settings
from prudentials.state.energy.readings import StoredReadings
from prudentials_services.app.inputs.load import carry_out, load
from prudentials_services.app.running import system

MONDAY = day_number(date(2025, 3, 3))
NOW = midnight(MONDAY + 9)
PARTICIPANTS = "company_id,category\nACME,customer\nBOLT,customer\n"


def prices(first=MONDAY - 1, until=NOW):
    ends = (end for span in spans_between(midnight(first), until) for end in range(span.start + 300, span.end + 1, 300))
    rows = (f"NSW1,{date_of((end + 36_000) // DAY):%Y/%m/%d} {_clock(end)},7000,100,TRADE\n" for end in ends)
    return "REGION,SETTLEMENTDATE,TOTALDEMAND,RRP,PERIODTYPE\n" + "".join(rows)


def _clock(time):
    return f"{(time + 36_000) % DAY // 3600:02}:{time % 3600 // 60:02}:00"


def points(**owners):
    return "point_id,company_id,region,kind\n" + "".join(f"{p},{c},NSW1,customer\n" for p, c in owners.items())


def meters(*rows):
    return "meter_id,point_id,dlf,from,to\n" + "".join(f"{row}{',' * (4 - row.count(','))}\n" for row in rows)


def channel(meter, day, kwh, *, minutes=30, suffix="E1", flag="A", hour=1, events=()):
    """One channel's day. `kwh` is every interval's, or a list. `hour` is that of its update on the next day."""
    values = kwh if isinstance(kwh, list) else [kwh] * (1440 // minutes)
    return (
        f"200,{meter},E1B1,1,{suffix},N1,01009,kWh,{minutes},\n"
        f"300,{date_of(day):%Y%m%d},{','.join(map(str, values))},{flag},,,{date_of(day + 1):%Y%m%d}{hour:02}0000,\n"
        + "".join(f"400,{first},{last},{quality},,\n" for first, last, quality in events)
    )


def nem12(*channels, sender="MDP1"):
    return f"100,NEM12,202503040100,{sender},NEMMCO\n{''.join(channels)}900\n"


def written(folder, **texts):
    folder.mkdir(parents=True, exist_ok=True)
    for name, text in texts.items():
        (folder / f"{name}.csv").write_text(text)
    return [folder / f"{name}.csv" for name in texts]


class Live:
    """A running system, worked as an officer would."""

    def __init__(self, running, folder):
        self.running, self._folder, self._numbers = running, folder, count()

    @property
    def views(self):
        return self.running.views

    def effect(self, *texts, **how):
        paths = written(self._folder, **{f"file-{next(self._numbers)}": text for text in texts})
        return load(self.running.settings, paths, None, now=NOW, **how)

    def load(self, *texts, **how):
        """Return the id of the last file's load."""
        return self.effect(*texts, **how).loads[-1].id

    def void(self, load_id, lines=(), preview=False):
        void = Void(id=f"void-{next(self._numbers)}", load=load_id, lines=list(lines), by="kim", reason="A slip")
        return carry_out(self.running, void, preview=preview)

    def metered(self, point_ids, day):
        return series.metering(StoredReadings(self.views.estimator), point_ids, Span.of_day(day))

    def kwh(self, point, day=MONDAY):
        """A point's day: what it consumed and sent out, and its qualities."""
        found = self.metered([point], day)
        energy = (round(1000 * float(mwh.sum()), 3) for mwh in (found.consumed_mwh, found.sent_out_mwh))
        return (*energy, set(found.quality.ravel().tolist()))

    def problem(self, kind):
        return " ".join(problem.message for problem in self.views.problems if problem.kind == kind)


@contextmanager
def live(folder, redis_url=None, **how):
    settings = Settings(redis_url=redis_url, go_live=NOW, grace_seconds=10**9)
    with system.started(settings, lambda: NOW, **how) as running:
        running.wait_drained()
        market = Live(running, folder)
        market.load(PARTICIPANTS, prices())
        yield market
