// Keeps the page current, and says so when it cannot: old figures must not pass for an all-clear.
import { morph } from "./morph.js";
import { arrange } from "./tables.js";

const LOOK_MS = 1000;
const HIDDEN_LOOK_MS = 10000;
const TIMEOUT_MS = 10000;
const REDRAW_MS = 30000; // deadlines draw nearer even when nothing is published

let asked = 0;

async function get(path) {
  const response = await fetch(path, { signal: AbortSignal.timeout(TIMEOUT_MS) });
  if (response.status === 401) location.reload(); // which leads to the login page
  if (!response.ok) throw new Error(response.statusText);
  return response;
}

export async function refresh() {
  const mine = ++asked;
  const page = new DOMParser().parseFromString(await (await get(location.href)).text(), "text/html");
  if (mine !== asked) return;
  arrange(page);
  document.title = page.title;
  morph(document.getElementById("frame"), page.getElementById("frame"));
  document.dispatchEvent(new Event("refreshed"));
}

const isSelecting = () => !getSelection().isCollapsed && !document.activeElement.matches("input, textarea");

export async function keepCurrent() {
  let shown = null;
  let shownAt = Date.now();
  for (;;) {
    await new Promise((wake) => setTimeout(wake, LOOK_MS));
    const age = Date.now() - shownAt;
    if (document.hidden && age < HIDDEN_LOOK_MS) continue;
    try {
      const { version } = await (await get("/api/v1/pulse")).json();
      if (document.body.dataset.live === "on" && (age > REDRAW_MS || (version !== shown && !isSelecting()))) {
        await refresh();
        [shown, shownAt] = [version, Date.now()];
      }
      document.getElementById("stale").hidden = true;
    } catch {
      document.getElementById("stale").hidden = false;
    }
  }
}
