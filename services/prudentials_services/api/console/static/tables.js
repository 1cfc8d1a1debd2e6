// Sorts and filters tables. The choices are kept for the tab, and applied to each fresh copy before it is shown.
const KEY = `tables ${location.pathname}`;
const choices = JSON.parse(sessionStorage.getItem(KEY) ?? "{}");
const collator = new Intl.Collator("en-AU", { numeric: true });

function valueOf(cell) {
  const text = cell?.dataset.sort ?? cell?.textContent.trim() ?? "";
  return text === "" || Number.isNaN(Number(text)) ? text : Number(text);
}

function compare(a, b, direction) {
  if (a === "" || b === "") return (a === "") - (b === ""); // blanks go last either way
  return direction * (typeof a === "number" && typeof b === "number" ? a - b : collator.compare(a, b));
}

function sort(table, column, direction) {
  [...table.tHead.rows[0].cells].forEach((heading, index) => {
    if (index === column) heading.setAttribute("aria-sort", direction > 0 ? "ascending" : "descending");
    else heading.removeAttribute("aria-sort");
  });
  const rows = [...table.tBodies[0].rows].map((row) => [valueOf(row.cells[column]), row]);
  table.tBodies[0].replaceChildren(...rows.sort(([a], [b]) => compare(a, b, direction)).map(([, row]) => row));
}

function filter(table, text) {
  const words = text.toLowerCase().split(/\s+/);
  const rows = [...table.tBodies[0].rows];
  for (const row of rows) {
    const content = row.textContent.toLowerCase();
    row.hidden = !words.every((word) => content.includes(word));
  }
  table.classList.toggle("unmatched", rows.every((row) => row.hidden));
}

export function arrange(page) {
  for (const [id, { column, direction, text }] of Object.entries(choices)) {
    const table = page.getElementById(id);
    if (!table) continue;
    if (column !== undefined) sort(table, column, direction);
    if (text !== undefined) filter(table, text);
    const box = page.getElementById(`${id}-search`);
    if (box && text !== undefined && box.value !== text) box.value = text;
  }
}

function choose(id, choice) {
  choices[id] = { ...choices[id], ...choice };
  sessionStorage.setItem(KEY, JSON.stringify(choices));
  arrange(document);
}

document.addEventListener("click", ({ target }) => {
  const heading = target.closest("table[data-sortable] > thead th");
  if (!heading?.querySelector("button")) return;
  const now = { ascending: 1, descending: -1 }[heading.getAttribute("aria-sort")];
  const first = heading.classList.contains("number") ? -1 : 1;
  choose(heading.closest("table").id, { column: heading.cellIndex, direction: now ? -now : first });
});

document.addEventListener("input", ({ target }) => {
  if (target.dataset.filters) choose(target.dataset.filters, { text: target.value });
});

document.addEventListener("keydown", (event) => {
  const box = document.querySelector("[data-filters]");
  if (event.key === "/" && box && !event.target.matches("input, textarea, select")) {
    event.preventDefault();
    box.select();
    box.focus();
  } else if (event.key === "Enter" && event.target === box) {
    document.getElementById(box.dataset.filters)?.querySelector("tbody tr:not([hidden]) a")?.click();
  }
});
