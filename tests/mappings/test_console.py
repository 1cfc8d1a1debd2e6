"""A treasurer maps a workbook in Chromium, on a whole system, and loads it."""

from playwright.sync_api import expect

from prudentials.runtime.settings import Settings
from prudentials_services.api.server import serve_api
from prudentials_services.app.running import system
from tests.api.test_browser import browser, page  # noqa: F401
from tests.mappings.treasury import workbook


def test_a_workbook_is_mapped_sheet_by_sheet_and_then_loaded(page, tmp_path):  # noqa: F811
    (path := tmp_path / "Treasury.xlsx").write_bytes(workbook())
    with system.started(Settings()) as running:
        page.goto(f"{serve_api(running, 0)}/loads")
        page.get_by_label("Files").set_input_files(path)
        page.get_by_role("button", name="Map a spreadsheet").click()
        dialog = page.get_by_role("dialog", name="Map a spreadsheet")
        result, save = dialog.locator("#mapper-result"), dialog.get_by_role("button", name="Save the mapping")

        dialog.get_by_label("It holds").select_option("none")
        save.click()
        for shown in ("$125,500.00", "ACME gets back $50,000.00", "ACME owes $221,760.00"):
            expect(result).to_contain_text('Say where to find "company_id"')
            expect(save).to_be_hidden()
            dialog.get_by_label("Fixed value of company_id").fill("ACME")
            page.keyboard.press("Tab")
            expect(result).to_contain_text(shown)
            save.click()

        expect(page.locator("[data-effect]")).to_contain_text("2 credit_support rows, 2 deposits rows, 2 statements")
        page.locator("#upload").get_by_label("Reason").fill("This week's figures")
        page.get_by_role("button", name="Load", exact=True).click()
        expect(page.locator("#loads")).to_contain_text("Treasury.xlsx")
        held = running.views.loads.every()
        assert [load.mappings for load in held] == [["M1/1", "M2/1", "M3/1", "M4/1"]]
