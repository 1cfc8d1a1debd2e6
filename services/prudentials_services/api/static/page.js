// Keeps the page current, and says so when it cannot: old figures must not pass for an all-clear.
const REFRESH_MS = 1000;
const TIMEOUT_MS = 5000;

function show(page) {
  const offsets = [...document.querySelectorAll(".scroll")].map((table) => table.scrollLeft);
  document.title = page.title;
  document.querySelector("main").replaceWith(page.querySelector("main"));
  document.querySelectorAll(".scroll").forEach((table, index) => (table.scrollLeft = offsets[index] ?? 0));
}

async function refresh(shown) {
  const stale = document.getElementById("stale");
  try {
    const response = await fetch(location.href, { signal: AbortSignal.timeout(TIMEOUT_MS) });
    if (!response.ok) throw new Error(response.statusText);
    const html = await response.text();
    if (html !== shown) show(new DOMParser().parseFromString(html, "text/html"));
    shown = html;
    stale.hidden = true;
  } catch {
    stale.hidden = false;
  }
  setTimeout(refresh, REFRESH_MS, shown);
}

setTimeout(refresh, REFRESH_MS);
