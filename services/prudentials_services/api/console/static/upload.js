// Previews an upload, a correction or a void. Files can be loaded only once their effect has been shown.
import { bodyOf, idOf, send, showFailure, toast } from "./forms.js";
import { refresh } from "./live.js";

const dollars = new Intl.NumberFormat("en-AU", { style: "currency", currency: "AUD" });
const signed = new Intl.NumberFormat("en-AU", { style: "currency", currency: "AUD", signDisplay: "exceptZero" });

function element(name, className, ...children) {
  const made = Object.assign(document.createElement(name), { className });
  made.append(...children);
  return made;
}

function table(headings, rows, firstNumber = Infinity) {
  const line = (cell, cells) => element("tr", "", ...cells.map((each, at) => element(cell, at < firstNumber ? "" : "number", each)));
  const body = element("tbody", "", ...rows.map((row) => line("td", row)));
  return element("div", "scroll", element("table", "", element("thead", "", line("th", headings)), body));
}

function rowOf({ company_id, before, after }) {
  const tag = (position, absent) => element("span", `tag ${position?.status ?? ""}`, position?.status ?? absent);
  const was = before?.status === after?.status ? [] : [tag(before, "new"), " → "];
  const figures = ["outstandings", "trading_margin"].flatMap((name) => {
    const [old, now] = [before?.[name], after?.[name]];
    return [now == null ? "–" : dollars.format(now), old == null || now == null ? "–" : signed.format(now - old)];
  });
  const doubt = after && !(after.complete && after.opening_known) ? [element("small", "below warning", "incomplete")] : [];
  return [company_id, element("span", "nowrap", ...was, tag(after, "gone"), ...doubt), ...figures];
}

const gist = (p) => p && [p.status, p.outstandings, p.trading_margin, p.complete, p.opening_known].join();
const hasMoved = ({ before, after }) => gist(before) !== gist(after);

function describe({ preview, as_at, loads, changes, problems, register, outcome }) {
  const moved = changes.filter(hasMoved);
  const title = as_at === null ? "There are no positions yet: the ledger opens at the first price"
    : !moved.length && problems.some(({ kind }) => kind === "not_previewed") ? "The effect on positions could not be worked out"
    : `${moved.length || "No"} ${moved.length > 1 ? "positions" : "position"} ${preview ? "would change" : "changed"}`;
  return [
    ...(loads.length ? [table(["File", "Holds", "State"], loads.map((file) => [file.source, file.contents, file.state]))] : []),
    ...(register.length ? [table(["In the register"], register.map((line) => [line]))] : []),
    ...(outcome ? [element("p", "banner info", outcome)] : []),
    element("h3", "", title),
    ...(moved.length ? [table(["Company", "Status", "Outstandings", "Change", "Margin", "Change"], moved.map(rowOf), 2)] : []),
    ...problems.map((problem) => element("p", "banner warning", problem.message)),
  ];
}

function show(form, effect) {
  form.querySelector("[data-effect]")?.replaceChildren(...(effect ? describe(effect) : []));
  for (const part of form.querySelectorAll("[data-after-preview]")) part.hidden = part.disabled = !effect?.preview;
}

function requestOf(form) {
  if (!form.dataset.upload) {
    const { id, reason, ...fields } = bodyOf(form);
    return { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(fields) };
  }
  const body = new FormData(form);
  body.set("id", idOf(form));
  return { method: "POST", body };
}

// A browser will not read a file that has changed since it was chosen, so it has to be chosen again.
async function askForChangedFiles(form) {
  const input = form.elements.files;
  for (const file of input?.files ?? []) {
    try {
      await file.slice(0, 1).arrayBuffer();
    } catch {
      input.value = "";
      show(form, null);
      showFailure(form, { detail: `${file.name} has changed since it was chosen. Choose it again, and it will be previewed.` });
      input.addEventListener("change", () => form.querySelector("[data-previews]").click(), { once: true });
      input.click();
      return true;
    }
  }
  return false;
}

document.addEventListener("click", async ({ target }) => {
  if (!target.dataset.previews || target.form.elements.files?.reportValidity() === false) return;
  if (await askForChangedFiles(target.form)) return;
  show(target.form, null); // the form cannot be sent until this preview is back
  show(target.form, await send(target.form, target.dataset.previews, requestOf(target.form)));
});

// A row's button adds its line to the void. Lines are numbered within one file or sheet.
document.addEventListener("click", ({ target }) => {
  if (!target.dataset.picks) return;
  const { source, lines } = document.querySelector("#void form").elements;
  const others = source && source.value !== target.dataset.source ? [] : lines.value.split(",").map((line) => line.trim());
  if (source) source.value = target.dataset.source;
  lines.value = [...new Set([...others, target.dataset.picks])].filter(Boolean).join(",");
  lines.dispatchEvent(new Event("input", { bubbles: true }));
  lines.focus();
});

function outcomeOf({ loads, changes }) {
  const waiting = loads.find((file) => ["held", "awaiting approval"].includes(file.state));
  if (waiting) return [`${waiting.source} is ${waiting.state}, and does not count yet.`, "warning"];
  if (loads.every((file) => file.state === "already loaded")) return ["Already loaded, so nothing has changed.", "warning"];
  return [changes.some(hasMoved) ? "Loaded." : "Loaded. No position has changed.", "ok"];
}

document.addEventListener("input", ({ target }) => {
  if (target.form && target.name !== "reason") show(target.form, null);
});

document.addEventListener("submit", async (event) => {
  const form = event.target;
  if (!form.dataset.upload) return;
  event.preventDefault();
  if (await askForChangedFiles(form)) return;
  const effect = await send(form, form.dataset.upload, requestOf(form));
  if (!effect) return;
  form.reset();
  show(form, effect);
  toast(...outcomeOf(effect));
  await refresh();
});
