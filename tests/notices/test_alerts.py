from structlog.testing import capture_logs

from prudentials.events.notices.notice import Notice, Reopening
from prudentials.market_time import DAY, instant
from prudentials.runtime.state import State
from prudentials.state.notices.alerts import StoredAlerts
from prudentials_services.alerts.service import Alerts
from prudentials_services.calls.service import Calls
from prudentials_services.reviews.service import Reviews
from tests.notices.runs import Desk, run, tick

NOON = instant("2022-06-14 12:00")


def deliver(notices, state=None):
    """Each to a newly started service. Gives the lines logged and the alerts recorded."""
    state = state or State()
    with capture_logs() as lines:
        for notice in notices:
            alerts = Alerts(state)
            assert alerts.handle(notice) == []
            alerts.committed()
    return lines, StoredAlerts(state).between(0, 100)


def test_a_breach_is_logged_and_recorded_once_with_its_figures():
    notices = Desk(Calls).notices(run(NOON, [1100.5]))
    (line,), (alert,) = deliver(notices * 3)
    assert (line["alert"], line["log_level"], line["event"]) == (alert.id, "critical", alert.message)
    assert (alert.id, alert.at, alert.company_id) == ("call-20220614T120000-ACME", NOON, "ACME")
    assert all(figure in alert.message for figure in ("$100.50", "$1,100.50", "$1,000.00", "2022-06-14 12:00"))


def test_an_alert_is_logged_only_once_it_is_stored():
    [notice] = Desk(Calls).notices(run(NOON, [1100.5]))
    with capture_logs() as lines:
        (alerts := Alerts(State())).handle(notice)
        assert lines == []
        alerts.committed()
        alerts.committed()
    assert len(lines) == 1


def test_history_alerts_nobody():
    notices = Desk(Calls).notices(run(tick(NOON, history=True), [1100]))
    assert len(notices) == 1
    assert deliver(notices) == ([], [])


def test_a_reopened_notice_alerts_again_under_its_own_id():
    (raised,) = Desk(Calls)(run(NOON, [1100]))
    met = {"state": "met", "closed_at": NOON + 300}
    why = Reopening(at=NOON + 600, was="met", load="L1", by="desk", reason="Wrong\ncompany")
    reopened = raised.model_copy(update={"reopenings": [why]})
    life = [raised, raised.model_copy(update=met), reopened, reopened.model_copy(update=met)]
    lines, _ = deliver(Notice(subject=subject) for subject in life)
    assert [(line["alert"].removeprefix(raised.id), line["log_level"]) for line in lines] == [
        ("", "critical"),
        (":met", "info"),
        (":raised-2", "critical"),
        (":met-2", "info"),
    ]
    assert r"desk voided what had closed it ('Wrong\ncompany')" in lines[2]["event"]


def test_a_review_warns_with_its_proposal_and_its_caveats_then_says_that_it_lapsed():
    desk, first = Desk(Reviews), instant("2022-06-01")
    runs = [run(first + day * DAY, [1300], complete=False, gaps=["No energy for P1."]) for day in range(21)]
    runs.append(run(first + 21 * DAY, [1300], support=2000))
    (opened, lapsed), _ = deliver(notice for message in runs for notice in desk.notices(message))
    assert (opened["log_level"], lapsed["log_level"]) == ("warning", "info")
    assert opened["event"].endswith("The proposed MCL is $10,000. No energy for P1.")
    assert "lapsed" in lapsed["event"]


def test_an_alarm_warns_and_its_clearing_informs():
    desk = Desk(Calls)
    notices = desk.notices(run(tick(NOON, missing_feeds=["scada"]), [1])) + desk.notices(run(NOON + 300, [1]))
    lines, _ = deliver(notices)
    assert [(line["log_level"], line["event"][17:29]) for line in lines] == [
        ("warning", "has nothing "),
        ("info", "is no longer"),
    ]
