"""A live system for one company, with AEMO's assessments arriving."""

import io

import pytest
from python_calamine import CalamineWorkbook

from prudentials.events.inputs.facts import Contact, Deposit
from prudentials.market_time import instant
from prudentials.state.views import Views
from tests.alerts.alerting import Alerting
from tests.alerts.receivers import Mailbox, until
from tests.forecast.test_forecaster import Live
from tests.ledger.scenario import metering, point, prices
from tests.participant.market import A_DAY, A_WEEK, OPENED, assessment, company, trading

API = "/api/v1/companies/X"


@pytest.fixture
def live(redis, redis_url, namespace):
    """It is noon on Wednesday 4 November, 17.5 days after the ledger opened."""

    def start(*inputs):
        history = company(17), assessment("2026-11-03"), trading(1, "2026-11-04")
        return Live(redis, redis_url, namespace, *history, *inputs, now=instant("2026-11-04 12:00"))

    return start


def next_noon(system, *inputs):
    system.chain.now = instant("2026-11-05 12:00")
    system.send(trading(1, "2026-11-05"), *inputs)
    return system.chain.position("X")


def differing(system):
    return [alarm for alarm in system.chain.alarms if alarm.cause == "differs_from_aemo"]


def test_aemos_position_confirms_a_payment_and_the_two_then_agree(live):
    system = live(assessment("2026-11-04"))
    assert next_noon(system).unconfirmed == A_WEEK
    system.send(assessment("2026-11-05", paid=A_WEEK))
    position, client = system.chain.position("X"), system.console.client()
    assert (position.unconfirmed, position.outstandings) == (0, 18.5 * A_DAY - A_WEEK)
    assert "AEMO's position of 2026-11-05" in client.get(f"{API}/payments").json()["items"][0]["reference"]
    assert (client.get(f"{API}/aemo").json()["items"][0]["lines"], differing(system)) == ([], [])


@pytest.mark.parametrize("paid", [0, 0.6 * A_WEEK])
def test_a_payment_that_aemo_does_not_show_in_full_stays_owed(live, paid):
    position = next_noon(live(assessment("2026-11-04")), assessment("2026-11-05", paid=paid))
    assert (position.unconfirmed, position.outstandings) == (A_WEEK, 18.5 * A_DAY)


def test_a_difference_past_the_threshold_alerts_until_a_later_assessment_agrees(live):
    system = live()
    system.send(assessment("2026-11-04", trading_limit=691_999))  # the threshold is 1% of $800,000
    (alarm,) = differing(system)
    assert alarm.is_open
    assert "by cause: limits $8,001.00." in alarm.message
    next_noon(system, assessment("2026-11-05", paid=A_WEEK, trading_limit=692_000))
    assert [alarm.is_open for alarm in differing(system)] == [False]


def test_the_next_assessment_builds_on_aemos_last_and_the_diary_says_what_lies_ahead(live):
    system = live(assessment("2026-11-04", extra=400_000))
    found = system.console.client().get(f"{API}/treasury").json()
    coming, owed = found["next_assessment"], 18 * A_DAY - A_WEEK + 400_000  # to midnight, with the first week paid
    assert (coming["at"], coming["adjustment"]) == ("2026-11-05T10:30:00+10:00", 400_000)
    assert (coming["outstandings"], coming["trading_ahead"]) == (
        pytest.approx(owed, abs=500),
        pytest.approx(A_DAY / 2, abs=500),
    )
    assert [(row["period_start"], row["to_pay"], row["basis"]) for row in found["to_fund"]] == [
        (OPENED, A_WEEK, "estimate"),
        ("2026-10-25", A_WEEK, "estimate"),
        ("2026-11-01", 3.5 * A_DAY, "so far"),
    ]
    assert [(row["what"], row["effect"]) for row in found["endings"]] == [
        ("Guarantee G", "Credit support is then $0, which is $800,000 below the MCL.")
    ]
    # 288 MWh x 1.05 x $72.94 x 1.1 a day, for 35 days at 1.48 and 7 days at 2.94, is $1,756,139.
    assert (found["next_season"]["name"], found["next_season"]["mcl"]) == ("summer 2026–27", 1_800_000)


def test_a_breach_that_aemo_has_found_is_a_call_to_prepare_for_less_what_has_been_lodged_since(live):
    system = live(assessment("2026-11-04", extra=200_000, typical_accrual=500_000))
    system.send(Deposit(company_id="X", deposit=30_000, at="2026-11-04 11:00"))
    need = system.console.client().get(f"{API}/treasury").json()["to_post"][0]
    # The call is due at 11:00 in Sydney, and the bank needs two hours.
    assert (need["amount"], need["by"]) == (17 * A_DAY + 200_000 - 500_000 - 30_000, "2026-11-05T08:00:00+10:00")


def test_a_participant_and_the_owner_of_one_company_get_the_home_page_and_an_operator_does_not(live):
    system = live(assessment("2026-11-04"))
    assert "Payment calendar" in system.console.client("admin").get("/").text
    system.send(point(point_id="Q", company_id="Y"), Deposit(company_id="Y", deposit=5, at=OPENED))
    assert "Companies by risk" in system.console.client("admin").get("/").text
    own = system.console.client("participant", "X")
    pages = [own.get(path) for path in ("/", "/companies/X/aemo", "/companies/X/report", "/companies/X/report/print")]
    assert [page.status_code for page in pages] == [200] * 4
    assert "Payment calendar" in pages[0].text


def test_the_owner_of_one_company_gets_its_own_words_and_none_of_the_operators_pages(live):
    system = live(Deposit(company_id="X", deposit=-200_000, at="2026-11-04 11:00"))  # which takes it over its limit
    own = system.console.client("admin").get("/queue").text
    assert ("You are over your trading limit" in own, ">To do<" in own, ">Home<" in own) == (True, True, True)
    assert [
        words for words in ("issue or cancel", "Work queue", 'href="/limits"', 'href="/companies"') if words in own
    ] == []
    system.send(Deposit(company_id="Y", deposit=5, at=OPENED))
    assert "issue or cancel" in system.console.client("admin").get("/queue").text


def test_the_owner_of_one_company_has_none_of_the_operators_buttons(live):
    system = live()
    buttons = {"": ">Transfers<", "/contacts": 'id="letters"', "/limits/preview": "Approve determination"}

    def shown():
        client = system.console.client("admin")
        return [words for page, words in buttons.items() if words in client.get(f"/companies/X{page}").text]

    assert shown() == []
    system.send(Deposit(company_id="Y", deposit=5, at=OPENED))
    assert shown() == list(buttons.values())


def test_a_position_with_no_energy_loaded_says_so_and_the_first_run_ticks_off_the_rest(redis, redis_url, namespace):
    inputs = prices(100, "2026-11-04"), assessment("2026-11-04", mcl=800_000, prudential_margin=100_000)
    client = Live(redis, redis_url, namespace, *inputs, now=instant("2026-11-04 12:00")).console.client()
    assert "Still to load: energy." in client.get("/").text
    assert "3 of the 4 things needed have arrived" in client.get("/start").text


def test_a_gap_of_several_days_is_one_banner(live):
    system = live(point(point_id="Q", valid_from="2026-11-01"))
    page = system.console.client().get("/").text
    assert page.count('class="banner warning">No energy') == 1
    assert "No energy for Q in up to 1,008 intervals on 4 days from 2026-11-01 to 2026-11-04." in page


def test_the_weekly_report_is_e_mailed_once_with_its_workbook_and_again_on_demand(live, redis, namespace):
    system = live(assessment("2026-11-04"), Contact(company_id="X", email="cfo@example.org"))
    system.send(metering(1, "2026-11-04"), prices(100, "2026-11-04"))
    system.forecaster.refresh_if_due()
    assert not Views(redis, namespace).mail.every()  # a round of forecasts waits for no report
    system.forecaster.post_next_report()
    stored = Views(redis, namespace).mail
    (mail,) = stored.every()
    document = stored.document(mail)
    assert "The week's net cost in the market was $221,760, against $221,760 the week before." in document.body
    book = CalamineWorkbook.from_filelike(io.BytesIO(document.attachments[0].content))
    saturday = book.get_sheet_by_name("Days").to_python()[-1]
    assert saturday[1:] == [A_DAY, 0, 0, 2 * A_WEEK, 700_000 - 2 * A_WEEK]
    assert system.console.client().post(f"{API}/report/mail").status_code == 202
    assert [[copy.to for copy in each.copies] for each in stored.every()] == [["cfo@example.org"]] * 2


def test_the_weekly_report_arrives_at_a_mail_server(live, redis, namespace, tmp_path):
    live(assessment("2026-11-04"), Contact(company_id="X", email="cfo@example.org")).forecaster.post_next_report()
    alerting = Alerting(redis, namespace, tmp_path / "alerts.toml")
    with Mailbox() as mailbox:
        alerting.set_up(desk=mailbox.up())
        with alerting.sender():
            (message,) = until(lambda: [each for each in mailbox.got if each.recipients == ["cfo@example.org"]])
    assert "The week's net cost in the market was $221,760" in message.get_body(["plain"]).get_content()
    (attached,) = message.iter_attachments()
    assert "Days" in CalamineWorkbook.from_filelike(io.BytesIO(attached.get_content())).sheet_names
