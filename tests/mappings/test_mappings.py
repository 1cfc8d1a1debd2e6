"""A treasurer's own workbook is mapped once, and the mapping reads that workbook's successors and nothing else."""

import json
from datetime import date
from itertools import count

import pytest

from prudentials.errors import RefusedError
from prudentials.events.actions.action import Approve
from prudentials.events.actions.mapping_actions import RemoveMapping, SaveMapping
from prudentials.events.control import Void
from prudentials.events.inputs.mappings import SavedMapping
from prudentials.formats.loading import read_paths
from prudentials.formats.mappings.drafts import FIXED, MappingDraft
from prudentials.market_time import instant
from prudentials.runtime.settings import Settings
from prudentials.state.views import Views
from prudentials_services.api.http.slow_pages import InThisProcess
from prudentials_services.app.inputs.mappings import try_mapping
from prudentials_services.app.running.data_folder import DataFolder
from prudentials_services.cli.start.files import inspect_command
from prudentials_services.ingest.drop_folder import DropFolder
from tests.api.console import Console
from tests.api.market import live_chain
from tests.formats.workbooks import Tab, xlsx
from tests.mappings.treasury import CASH, GUARANTEES, workbook

COMPANIES = {"ACME": ["ACME", "Acme Energy"], "CLOSE": ["CLOSE", "Close Energy"]}
SHEETS = ("Bank guarantees", "Cash at AEMO", "Invoices")


class Desk:
    def __init__(self, folder):
        self.folder, self.saved = folder, []

    def write(self, content, name="Treasury Sep 2026.xlsx"):
        self.path = self.folder / name
        self.path.write_bytes(content.encode() if isinstance(content, str) else content)
        return self

    def trial(self, sheet=None, **choices):
        draft = MappingDraft(source=sheet and f"{self.path.name}/{sheet}", **choices)
        return try_mapping([self.path], draft, self.saved, COMPANIES)

    def save(self, sheet=None, **choices):
        trial, number = self.trial(sheet, **choices), len(self.saved) + 1
        assert trial.mapping, trial.result.refusal
        self.saved = [each for each in self.saved if each.id != trial.replaces]
        self.saved.append(SavedMapping(id=f"M{number}", version=1, mapping=trial.mapping, action_id="a"))
        return self

    def rows(self, table, *fields):
        with read_paths([self.path], mappings=self.saved) as batch:
            facts = [fact for message in batch.facts() for fact in message.facts if fact.table == table]
        return [tuple(getattr(fact, name) for name in fields) for fact in facts]


@pytest.fixture
def desk(tmp_path):
    return Desk(tmp_path)


@pytest.fixture
def mapped(desk):
    desk.write(workbook())
    for sheet in SHEETS:
        desk.save(sheet)
    return desk


def test_an_unrecognised_table_is_told_its_nearest_match(desk):
    with pytest.raises(RefusedError, match="nearest match is deposits: map it in the console"):
        desk.write("Security deposits\nDate,Details,Lodged\n17/08/2026,Top-up,200\n", "cash.csv").rows("deposits")


def test_the_suggestions_alone_read_a_treasury_workbook(mapped):
    assert mapped.rows("credit_support", "company_id", "guarantee_id", "amount", "valid_to") == [
        ("ACME", "BG-1041", 750_000, instant("2027-02-01")),
        ("ACME", "BG-1102", 125_500, None),
    ]
    assert mapped.rows("deposits", "deposit", "line") == [(200_000, 6), (-50_000, 7)]
    assert mapped.rows("statements", "period_start", "statement", "amount") == [
        (instant("2026-08-09"), "final", -221_760),
        (instant("2026-08-23"), "final", -230_500),
    ]


def test_one_sheet_gives_statements_and_the_payments_of_those_that_are_paid(mapped):
    trial = mapped.trial("Invoices", table="payments", beside=True)
    assert [row.cells["meaning"] for row in trial.result.first] == ["ACME pays $221,760.00"]
    mapped.save("Invoices", table="payments", beside=True)
    assert mapped.rows("payments", "amount", "paid_at") == [(-221_760, instant("2026-08-27"))]
    assert len(mapped.rows("statements")) == 2


def test_next_months_workbook_is_read_with_new_dates_and_rows(mapped):
    later = workbook(as_at="1/10/2026", cash=[*CASH, [date(2026, 9, 1), "Top-up", 0.07, None, 150.07]])
    assert mapped.write(later, "for the board.xlsx").rows("deposits", "deposit")[-1] == (70,)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"owner": "Close Energy"}, 'the title "Acme Energy Pty Ltd" is now "Close Energy"'),
        ({"unit": "$m"}, 'is now "All amounts in \\$m"'),
        ({"guarantees": [[*GUARANTEES[0][:5], "Called", None]]}, '"Status" is "Called", which its mapping does not'),
    ],
)
def test_a_workbook_that_may_mean_something_else_is_refused(mapped, change, cause):
    with pytest.raises(RefusedError, match=cause):
        mapped.write(workbook(**change)).rows("deposits")


def test_another_companys_copy_starts_from_the_mapping_but_not_its_company_or_scale(mapped):
    trial = mapped.write(workbook(owner="Close Energy", unit="$m")).trial("Cash at AEMO")
    assert trial.replaces is None
    assert trial.result.first[0].cells["meaning"] == "CLOSE lodges $200,000,000.00"


BANK = "Date;Narrative;Amount\n17/08/2026;To AEMO;-1.200,50\n18/08/2026;From AEMO;200,25\n"
BANK_COLUMNS = {
    "company_id": {"heading": FIXED, "fixed": "ACME"},
    "deposit": {"heading": "Amount"},
    "at": {"heading": "Date"},
}


def test_a_sheet_that_does_not_say_whose_it_is_is_known_by_its_files_name(desk):
    desk.write(BANK, "acme_20260818.csv").save(table="deposits", columns=BANK_COLUMNS)
    assert desk.write(BANK, "ACME 2026-09-01 (2).csv").rows("deposits", "deposit") == [(1200.5,), (-200.25,)]
    with pytest.raises(RefusedError, match='made for files named like "acme_20260818'):
        desk.write(BANK, "close_20260818.csv").rows("deposits")


def test_columns_may_move_but_a_new_one_needs_a_look(desk):
    desk.write(BANK, "bank.csv").save(table="deposits", columns=BANK_COLUMNS)
    assert desk.write("amount,DATE,Narrative\n-5,2026-08-17,x\n", "bank.csv").rows("deposits", "deposit") == [(5,)]
    with pytest.raises(RefusedError, match='the heading "Entity" is new'):
        desk.write("Date,Narrative,Amount,Entity\n2026-08-17,x,-5,CLOSE\n", "bank.csv").rows("deposits")


def test_a_mapping_of_plain_headings_leaves_everyone_elses_plain_tables_alone(desk):
    plain = "company_id,deposit,at\nACME,-500,2026-08-17\n"
    assert desk.write(plain, "ours.csv").save().rows("deposits", "deposit") == [(500,)]
    assert desk.write(plain, "theirs.csv").rows("deposits", "deposit") == [(-500,)]


def test_names_become_ids_and_a_type_column_gives_the_sign(desk):
    rows = "Acme Energy Pty Ltd,17/08/2026,Lodgement,90\nClose Energy,17/08/2026,Refund,40\n"
    desk.write(f"Entity,Date,Type,Amount ($k)\n{rows}", "deposits.csv").save()
    assert desk.rows("deposits", "company_id", "deposit") == [("ACME", 90_000), ("CLOSE", -40_000)]


def test_limits_that_repeat_an_amount_are_not_taken_for_a_total(desk):
    rows = [["Effective", "OSL", "PM"], [None, "$m", "$m"], [date(2026, 4, 1), 1.1, 0.3], [date(2026, 9, 1), 0.9, 0.3]]
    desk.write(xlsx(Tab([["Acme Energy"], *rows], "Limits"))).save("Limits")
    assert desk.rows("limits", "osl", "pm") == [(1_100_000, 300_000), (900_000, 300_000)]


def test_readings_in_kwh_are_mapped_too(desk):
    desk.write("Time,Usage (kWh)\n2026-08-17 00:30,1500\n2026-08-17 01:00,2500\n", "site.csv")
    columns = desk.trial(table="metering").draft.model_dump()["columns"]
    fixed = {"point_id": {"heading": FIXED, "fixed": "P1"}, "minutes": {"heading": FIXED, "fixed": "30"}}
    rows = desk.trial(table="metering", columns=columns | fixed).result.first
    assert [row.cells["consumed_mwh"] for row in rows] == ["1.5", "2.5"]


def test_a_sheet_that_is_left_out_no_longer_stops_its_workbook(desk):
    plain = Tab([["company_id", "deposit", "at"], ["ACME", 5, date(2026, 8, 17)]], "Deposits")
    desk.write(xlsx(plain, Tab([["company_id", "osl"], ["ACME", 5]], "Workings")))
    with pytest.raises(RefusedError, match="looks like limits"):
        desk.rows("deposits")
    assert desk.save("Workings", table="none").rows("deposits", "deposit") == [(5,)]


def test_a_mapping_is_saved_used_by_the_drop_folder_changed_and_removed(redis, namespace, tmp_path, redis_url, capsys):
    console = Console(redis, namespace, chain := live_chain(), InThisProcess())
    client, views, content = console.client(), Views(redis, namespace), workbook()
    folder = DropFolder(tmp_path, console, count(step=6).__next__, mappings=lambda: views.mappings.in_force())

    def save(**choices):
        draft = json.dumps({"source": "Treasury.xlsx/Cash at AEMO", **choices})
        trial = client.post(
            "/api/v1/mappings/preview", files={"files": ("Treasury.xlsx", content)}, data={"draft": draft}
        )
        body = {"reason": "Our layout", "mapping": trial.json()["mapping"], "replaces": trial.json()["replaces"]}
        assert client.post("/api/v1/mappings", json=body).json()["state"] == "accepted"
        return trial.json()["draft"]["columns"]

    def held_after_looking():
        for _ in range(3):
            folder.look()
        return chain.position("ACME").sda

    (tmp_path / "Treasury.xlsx").write_bytes(content)
    assert held_after_looking() == 0
    columns = save()
    assert held_after_looking() == 150_000  # 200 − 50, in thousands

    (data := DataFolder(tmp_path / ".data")).path.mkdir()
    with data.locked():
        data.announce(Settings(redis_url=redis_url, namespace=namespace))
        (elsewhere := data.path / "Treasury.xlsx").write_bytes(content)
        inspect_command(elsewhere, mapped_by=data.path)
    assert "2 deposits rows" in capsys.readouterr().out

    save(columns=columns | {"deposit": columns["deposit"] | {"power": 0}})
    (tmp_path / "Treasury.xlsx").write_bytes(content)
    assert held_after_looking() == 150
    first, second = (load for load in chain.loads if load.mappings)
    assert (first.mappings, second.mappings) == (["M1/1"], ["M1/2"])
    assert all(load.id in client.get("/mappings/M1").text for load in (first, second))
    console.publish(Void(id="v", by="officer-1", reason="It was in thousands", load=second.id))
    assert chain.position("ACME").sda == 150_000

    assert client.post("/api/v1/mappings/M1/remove", json={"reason": "Retired"}).status_code == 200
    assert client.get("/api/v1/mappings").json() == []
    said = [entry.summary.partition(":")[0] for entry in chain.audit.entries() if "mapping M1" in entry.summary]
    assert said == ["Remove mapping M1", "Change mapping M1", "Save mapping M1"]


def test_a_mapping_is_decided_like_any_action(mapped):
    chain, why = live_chain(second_officer=True), {"by": "officer-1", "reason": "Our layout"}
    mapping, stored = mapped.saved[0].mapping, Views.over(chain.states).mappings
    assert chain.act(SaveMapping(id="1", mapping=mapping, **why)).state == "awaiting_approval"
    assert stored.in_force() == []
    chain.act(Approve(id="2", action_id="1", by="officer-2", reason="Seen"))
    assert [each.mapping for each in stored.in_force()] == [mapping]
    assert "M1 already reads" in chain.act(SaveMapping(id="3", mapping=mapping, **why)).message
    partial = mapping.model_copy(update={"columns": {}})
    assert "Say where to find" in chain.act(SaveMapping(id="4", mapping=partial, replaces="M1", **why)).message
    assert "no mapping M9" in chain.act(RemoveMapping(id="5", mapping_id="M9", **why)).message


def test_a_guarantee_that_next_months_file_marks_as_released_stops_counting(desk):
    chain = live_chain()
    mapping = desk.write(workbook()).trial("Bank guarantees").mapping
    chain.act(SaveMapping(id="1", by="officer-1", reason="Our layout", mapping=mapping))

    def support_after_loading():
        with read_paths([desk.path], mappings=Views.over(chain.states).mappings.in_force()) as batch:
            return chain.load(batch.messages()).position("ACME").credit_support

    assert support_after_loading() == 1_000_000 + 750_000 + 125_500
    released = [[*GUARANTEES[0][:5], "Released", None], *GUARANTEES[1:]]
    desk.write(workbook(as_at="9 Sep 2026", guarantees=released), "Treasury Oct 2026.xlsx")
    assert support_after_loading() == 1_000_000 + 125_500
