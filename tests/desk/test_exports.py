import json

import pytest

from prudentials.errors import UnavailableError
from prudentials.events.actions.call_actions import CancelNotice, IssueNotice
from prudentials.events.inputs.facts import Deposit, OtherAmount, Parameter, Participant, Payment, Statement
from prudentials.rules.notices.interim import interim_statement
from prudentials.rules.notices.reproduction import reproduce
from prudentials.runtime.versions import release
from prudentials.state.notices.exports import StoredExports, export_of
from prudentials.state.notices.notices import stored_call_notices
from tests.chain import Chain
from tests.cli import finished
from tests.desk.market import NOON, OPENED, Market, at, reallocation
from tests.ledger.scenario import metering, point, prices


def amounts(figures):
    return figures.model_dump(exclude={"caveats"})


@pytest.fixture(scope="module")
def saved():
    market = Market()
    market.issue()
    market.send(*prices(900, OPENED))  # too late to alter it
    return StoredExports(market.states["calls"]).content(export_of(market.notice)), export_of(market.notice)


@pytest.fixture
def command(tmp_path):
    def run(content, *options):
        (file := tmp_path / "export.json").write_bytes(content)
        done = finished("notice", "reproduce", file, *options)
        return done.returncode, done.stdout + done.stderr

    return run


def test_the_command_reproduces_the_amount_from_the_file_alone(saved, command):
    status, text = command(saved[0], "--sha256", saved[1].upper())
    assert status == 0 and "The call amount of $54,200.00 is reproduced." in text and f"release {release()}" in text


def test_an_altered_price_or_amount_is_found(saved, command):
    document = json.loads(saved[0])
    document["inputs"]["days"][0]["rrp"]["NSW1"][0] = 200
    status, text = command(json.dumps(document).encode(), "--json")
    assert (status, json.loads(text)["reproduced"]["call_amount"]) == (1, 54_310)
    assert json.loads(text)["differences"] == ["b", "outstandings", "call_amount"]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_by_an_editor_is_read_but_is_not_the_original(saved, command, encoding):
    content = json.dumps(json.loads(saved[0]), indent=2).replace("\n", "\r\n").encode(encoding)
    assert command(content)[0] == 0
    assert command(content, "--sha256", saved[1])[0] == 1


def test_a_file_that_is_no_export_is_refused(saved, command):
    short, unlimited = json.loads(saved[0]), json.loads(saved[0])
    short["inputs"]["days"][0]["energy"][0]["nano_mwh"].pop()
    unlimited["inputs"]["facts"] = []
    for content in (b"", b"\xff\x00\x01", b"[]", saved[0][:500], *(json.dumps(d).encode() for d in (short, unlimited))):
        status, text = command(content)
        assert status == 2 and "export.json" in text and "prudentials notice export" in text


def test_an_export_that_was_altered_in_redis_is_not_given_out():
    market = Market()
    market.issue()
    exports = StoredExports(market.states["calls"])
    exports.table.put(export_of(market.notice), exports.table.get(export_of(market.notice, "raised")))
    with pytest.raises(UnavailableError, match="has been altered"):
        market.export()


def test_every_kind_of_input_is_in_the_export():
    def statement(name, week, amount, issued_at, **more):
        terms = {"period_start": week, "statement": "preliminary", "amount": amount, "issued_at": issued_at}
        return Statement(company_id=name, **terms, **more)

    market = Market(
        Participant(company_id="X", category="customer", participant_id="X1"),
        point(point_id="Q", company_id="X1", region="VIC1", tlf=0.987),
        metering(0.123456, OPENED, 24, point="Q"),
        prices(77.77, OPENED, 20, region="VIC1"),  # then carried forward
        reallocation(type="cap", quantity=3.3, strike=60, region="VIC1", days="business", known_at="2024-06-24"),
        Parameter(parameter="gst", value=0.15, valid_from="2024-06-20 07:00"),
        statement("X", "2024-05-26", -91_000.37, "2024-06-07", deposit_applied=40),
        statement("X1", "2024-06-09", -20_000, "2024-06-21"),
        statement("X", OPENED, -230_000, "2024-06-14"),
        Payment(company_id="X", period_start=OPENED, amount=-1_000, paid_at="2024-06-20"),
        Deposit(company_id="X1", deposit=1234.56, at="2024-06-05"),
        OtherAmount(company_id="X", description="Fees", amount=-321.09, at="2024-06-18"),
        now="2024-06-25 09:17",
        days=24,
    )
    market.issue()
    assert market.notice.issue.figures.outstandings == market.x.outstandings
    for stage in ("raised", "issued"):
        export = market.export(stage=stage)
        assert amounts(reproduce(export)) == amounts(export.figures)
    assert export.parameters["gst"] == 0.15


def test_the_notices_of_the_2022_crisis_are_reproduced_to_the_cent(shared):
    chain = Chain().replay_paths([shared / "cases" / "crisis-2022" / "inputs"], "2022-06-14 18:00")
    exports, notices = StoredExports(chain.states["calls"]), stored_call_notices(chain.states["calls"]).every()
    breaches = [each for each in notices if each.is_open and chain.position(each.company_id).status == "breach"]
    assert breaches
    for each in breaches:
        chain.act(IssueNotice(id=each.id, by="officer-1", reason="Due", company_id=each.company_id, notice_id=each.id))
        export = exports.get(export_of(stored_call_notices(chain.states["calls"]).get(each.id), "issued"))
        assert amounts(reproduce(export)) == amounts(export.figures)
    for each in notices:
        assert reproduce(exports.get(each.export_sha256)).call_amount == each.call_amount


def interim_of(market):
    export = market.export()
    return interim_statement(export.inputs, export.interim_from)


def test_the_interim_statement_has_what_no_statement_covers():
    billed = Statement(company_id="X", period_start=OPENED, statement="final", amount=-200_000, issued_at="2024-06-10")
    fee = OtherAmount(company_id="X", description="Fees", amount=-5, at="2024-06-10 01:00")
    market = Market(billed, fee, reallocation(valid_from="2024-06-10"), now="2024-06-10 12:00", days=9)
    market.issue()
    statement = interim_of(market)
    assert [(str(line.day), line.description, line.mwh, line.amount) for line in statement.lines] == [
        ("2024-06-09", "Energy, NSW1", -288, -31_680),
        ("2024-06-10", "Energy, NSW1", -144, -15_840),
        ("2024-06-10", "Fees", None, -5),
        ("2024-06-10", "Reallocation R1", None, 14_400),
    ]
    assert statement.total == -33_125 == 200_000 - market.x.outstandings


def test_an_interim_statement_leaves_out_an_earlier_one_unless_that_was_cancelled():
    market = Market()
    market.issue()
    market.do(CancelNotice, notice_id=market.notice.id, until=at(NOON))
    market.issue()
    assert interim_of(market).total == -79_200
    market.deposit(54_200)
    market.wait_until("2024-06-06 12:00").issue()
    assert (interim_of(market).after, interim_of(market).total) == (at(NOON), -2 * 31_680)
