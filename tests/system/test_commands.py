"""replay, load, loads and void, as a user runs them."""

import time

import pytest

from prudentials.events.inputs.readings import Prices
from prudentials.formats.values.typed import line_numbers
from prudentials.market_time import DAY, SLOT, day_at, iso, last_interval_end, midnight
from prudentials.runtime.progress import Chain
from prudentials.runtime.settings import Settings
from prudentials.state.views import Views
from prudentials_services.app.running import system
from tests.cli import prudentials


def write(folder, name, *lines):
    folder.mkdir(exist_ok=True)
    (folder / name).write_text("\n".join(lines) + "\n")
    return folder / name


def write_market(folder, start, end):
    """ACME takes 10 MWh in the first interval at $100, and nothing after: it owes 10 × 100 × 1.1 = $1,100.
    Its trading limit is 1,500 − 500 = $1,000."""
    ends = [iso(time)[:19].replace("-", "/").replace("T", " ") for time in range(start + SLOT, end + 1, SLOT)]
    prices = (f"NSW1,{end},7000,100,TRADE" for end in ends)
    write(folder, "prices.csv", "REGION,SETTLEMENTDATE,TOTALDEMAND,RRP,PERIODTYPE", *prices)
    metering = (f"P,{end},{0 if number else 10}" for number, end in enumerate(ends))
    write(folder, "metering.csv", "point_id,interval_end,consumed_mwh", *metering)
    write(folder, "participants.csv", "company_id,category", "ACME,customer")
    write(folder, "points.csv", "point_id,company_id,region,kind", "P,ACME,NSW1,customer")
    write(folder, "limits.csv", "company_id,osl,pm", "ACME,1000,500")
    write(folder, "support.csv", "company_id,guarantee_id,amount", "ACME,G,1500")
    return folder


MONDAY = midnight(day_at(1_741_000_000))  # 2025-03-03


@pytest.fixture
def files(tmp_path):
    return write_market(tmp_path / "market", MONDAY, MONDAY + 12 * SLOT)


def test_replay_shows_the_breach_its_notice_and_that_the_opening_is_unknown(files):
    lines = [" ".join(line.split()) for line in prudentials("replay", files).splitlines()]
    assert "Positions as at 2025-03-03 01:00, market time" in lines
    assert "ACME breach* $1,100 $1,000 -$100 –" in lines
    assert "ACME 2025-03-03 00:05 raised* $1,100 $1,000 $100" in lines
    assert any(line.startswith("* ACME: May be far too low") for line in lines)


def test_replay_lists_an_unrecognised_file_and_leaves_a_given_redis_as_it_was(files, redis, redis_url, namespace):
    write(files, "notes.txt", "Ring the bank.")
    redis.set(theirs := f"{namespace}:theirs", "kept")
    keys = set(redis.keys())
    answer = prudentials("replay", files, "--as-at", "2025-03-03T00:12", "--redis", redis_url, "--json")
    assert answer["as_at"] == "2025-03-03T00:12:00+10:00"
    assert ["notes.txt" in problem["message"] for problem in answer["problems"]] == [True]
    assert set(redis.keys()) <= keys  # other tests' heartbeats expire meanwhile
    assert redis.get(theirs) == b"kept"


@pytest.mark.parametrize(
    ("path", "as_at", "reason"),
    [
        ("limits.csv", "2025-03-04", "No interval has a price"),
        (".", "2025-03-01", "before the first interval with a price"),
        (".", "2052-03-03", "Check the year"),
    ],
)
def test_replay_refuses_a_time_that_the_prices_cannot_reach(files, path, as_at, reason):
    assert reason in prudentials("replay", files / path, "--as-at", as_at, status=2)


def test_replay_refuses_price_files_that_are_years_apart(files):
    write(files, "old.csv", "REGION,SETTLEMENTDATE,TOTALDEMAND,RRP,PERIODTYPE", "NSW1,2022/03/03 00:05:00,1,1,TRADE")
    assert "between old.csv (2022-03-03 00:05) and prices.csv" in prudentials("replay", files, status=2)


def test_a_data_folder_among_the_files_is_passed_over(files):
    write(files / "prudentials-data", "lock")
    write(files / "prudentials-data" / "drop", "voided.csv", "company_id,deposit,at", "ACME,500,2025-03-03")
    answer = prudentials("replay", files, "--json")
    assert (answer["positions"][0]["outstandings"], answer["problems"]) == (1100, [])


def test_an_unset_shell_variable_is_not_the_current_folder():
    assert "The argument after 'load' is empty" in prudentials("load", "", status=2)


def test_a_port_that_cannot_exist_is_refused(tmp_path):
    assert "There is no port 80000" in prudentials("run", "--data", tmp_path, "--port", 80000, status=2)


def test_usage_shows_an_argument_once():
    assert "[OPTIONS] [PATH]... " in prudentials("doctor", "--help")


def test_lines_are_numbers_and_ranges():
    assert line_numbers("9, 4,7-9") == [4, 7, 8, 9]


class Desk:
    """A live system. Its wall clock stands still, within the present interval, until the test moves it."""

    def __init__(self, running, clock):
        self.running, self.clock = running, clock
        self.where = running.redis, running.settings.namespace

    def __call__(self, *arguments, **more):
        settings = self.running.settings
        return prudentials(*arguments, "--redis", settings.redis_url, "--namespace", settings.namespace, **more)

    @property
    def outstandings(self):
        return Views(*self.where).positions.snapshot().positions[0].outstandings

    @property
    def states(self):
        return [notice.state for notice in Views(*self.where).call_notices.every()]


@pytest.fixture
def desk(redis_url):
    clock = [last_interval_end(int(time.time())) - SLOT + 1]
    with system.started(Settings(redis_url=redis_url), lambda: clock[0]) as running:
        running.wait_drained(timeout=60)
        yield Desk(running, clock)


def outstandings_of(answer):
    [change] = answer["changes"]
    return [side and side["outstandings"] for side in (change["before"], change["after"])]


def test_history_a_previewed_mistake_and_its_void(desk, tmp_path):
    end = desk.clock[0] - 1
    history = desk("load", write_market(tmp_path / "history", end - DAY, end), "--json")
    assert outstandings_of(history) == [None, 1100] and history["as_at"] == iso(end)
    # The notice was raised a day ago, in history, and is announced once on going live.
    assert ["call" in alert.subject_id for alert in Views(*desk.where).alerts.every()] == [True]

    # The opening is where "what changed" starts on a system's first day. The first interval stands for it.
    changed = desk("explain", "--company", "ACME", "--since", iso(end - DAY), "--json")
    assert (changed["since"], changed["before"]["outstandings"]) == (iso(end - DAY + SLOT), 1100)

    deposits = write(tmp_path, "deposits.csv", "company_id,deposit,at", f"ACME,30,{iso(end)}", f"ACME,5000,{iso(end)}")
    before = Chain.read(*desk.where)
    assert outstandings_of(desk("load", deposits, "--preview", "--json")) == [1100, 1100 - 5030]
    assert (Chain.read(*desk.where), desk.outstandings) == (before, 1100)

    assert "breach* → ok*" in desk("load", deposits)
    desk.clock[0] += SLOT + 120
    desk.running.publisher.publish(Prices(ids=["NSW1"], first_interval=end + SLOT, minutes=5, rrp=[[100]]))
    desk.running.wait_drained(timeout=60)
    assert desk.states == ["met"]

    void = ("void", "deposits.csv", "--reason", "paid by another company", "--by", "credit desk")
    assert "has no line 4. Its last row is line 3" in desk(*void, "--lines", "4", status=2)
    assert outstandings_of(desk(*void, "--lines", "3", "--json")) == [1100 - 5030, 1100 - 30]
    assert desk.states == ["raised"]
    assert "partly voided" in desk("loads")

    namesake = write(tmp_path / "other", "deposits.csv", "company_id,deposit,at")
    assert "There is no load" in desk("void", namesake, *void[2:], status=2)
    assert outstandings_of(desk("void", deposits, *void[2:], "--json")) == [1070, 1100]
    assert "was voided by credit desk" in desk("load", deposits, status=2)
    assert outstandings_of(desk("load", deposits, "--again", "--json")) == [1100, 1100 - 5030]


def test_a_load_with_a_reason_is_in_the_audit_trail_and_is_assessed_at_once(desk, tmp_path):
    end = desk.clock[0] - 1
    desk("load", write_market(tmp_path / "history", end - DAY, end))
    deposit = write(tmp_path, "deposits.csv", "company_id,deposit,at", f"ACME,5000,{iso(end)}")
    for number in range(201):
        write(tmp_path / "many", f"{number}.csv", "company_id,deposit,at", f"ACME,{number},{iso(end)}")
    assert "--reason cannot be used" in desk("load", deposit, "--reason", " ", status=2)
    assert "at most 200 files, and these are 201" in desk("load", tmp_path / "many", "--reason", "All", status=2)
    desk("load", deposit, "--reason", "Only looking", "--preview")
    assert (list(Views(*desk.where).audit.entries()), desk.outstandings) == ([], 1100)

    [file] = desk("load", deposit, "--reason", "On the bank statement", "--by", "credit desk", "--json")["loads"]
    [action] = (entry.action for entry in Views(*desk.where).audit.entries())
    assert (action.by, action.reason) == ("credit desk", "On the bank statement")
    assert (action.loads, desk.states) == ({file["id"]: "deposits.csv"}, ["met"])
