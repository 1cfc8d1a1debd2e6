"""What is wrong with the page that a browser is showing. Each check gives a list of faults."""

from pathlib import Path

from axe_playwright_python.base import AXE_SCRIPT

SCRIPTS = (AXE_SCRIPT, Path(__file__).with_name("keyboard.js").read_text())
# Every rule that axe runs by default, which is WCAG 2.1 A and AA and its best practices. Only colours differ by theme.
_AXE = """async (scope) => {
  const found = [];
  for (const [theme, rules] of [["light", { runOnly: ["color-contrast", "link-in-text-block"] }], ["dark", {}]]) {
    document.documentElement.dataset.theme = theme;
    const { violations } = await axe.run(scope ?? document, { ...rules, resultTypes: ["violations"], preload: false });
    for (const { id, nodes } of violations) {
      found.push(...nodes.map((node) => `${id}, ${theme}: ${node.html.slice(0, 120)} ${node.failureSummary}`));
    }
  }
  return found;
}"""
_TOO_WIDE = "document.documentElement.scrollWidth > innerWidth"
_CUT_TABLES = """[...document.querySelectorAll("main .scroll")]
  .filter((box) => box.checkVisibility() && box.scrollWidth > box.clientWidth + 1)
  .map((box) => `${box.scrollWidth - box.clientWidth} of ${innerWidth} px cut off: ${box.innerText.slice(0, 80)}`)"""
_PRESSES_IN_A_TIME = 8  # a field for a time has a stop for each part
DESK, PHONE = {"width": 1280, "height": 800}, {"width": 360, "height": 740}


def by_axe(page, scope=None):
    return page.evaluate(_AXE, scope)


def by_tabbing(page, scope):
    """Press Tab for as long as it finds new controls."""

    def count_unreached():
        return page.evaluate("scope => keyboardCheck.unreached(scope).length", scope)

    page.evaluate("keyboardCheck.start()")
    spare = 0
    while left := count_unreached():
        for _ in range(left + spare):
            page.keyboard.down("Tab")
        page.keyboard.up("Tab")
        if spare and count_unreached() == left:
            break
        spare = _PRESSES_IN_A_TIME
    return page.evaluate("scope => keyboardCheck.faults(scope)", scope)


def of_dialog(page, opener):
    """It opens with Enter, every field is reached, and Escape puts the focus back on its button."""
    opener.press("Enter")
    if not page.locator("dialog[open]").count():
        return [f"Enter does not open {opener.inner_text()}"]
    faults = by_axe(page, "dialog[open]") + by_tabbing(page, "dialog[open]")
    page.keyboard.press("Escape")
    if not opener.evaluate("each => each === document.activeElement"):
        faults.append(f"Escape does not return to {opener.inner_text()}")
    return faults


def of_layout(page):
    faults = page.evaluate(_CUT_TABLES) + ["wider than 1280 px"] * page.evaluate(_TOO_WIDE)
    page.set_viewport_size(PHONE)
    faults += page.evaluate(_CUT_TABLES) + ["wider than a phone"] * page.evaluate(_TOO_WIDE)
    page.set_viewport_size(DESK)
    return faults
