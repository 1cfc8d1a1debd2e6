// Maps a sheet of the chosen files. Every change is tried on the file, so only a mapping whose result is in view is saved.
import { idOf, send, showFailure } from "./forms.js";

const dialog = document.body.appendChild(document.getElementById("mapper-template").content.firstElementChild.cloneNode(true));
const form = dialog.querySelector("form");
const choices = form.querySelector("[data-choices]");
const upload = () => document.querySelector("form[data-upload]");
const pathOf = (control) => JSON.parse(control.dataset.path);
let tried = null;
let asked = 0;
let ownFileChoice = false;

// A choice of sheet, table, line or heading undoes those that rested on it, which are then suggested afresh.
function restsOn(path, changed) {
  const steps = ["source", "table", "line"];
  const rank = (each) => (steps.includes(each[0]) ? steps.indexOf(each[0]) : steps.length);
  if (rank(changed) < steps.length) return rank(path) > rank(changed) && !(changed[0] === "table" && path[0] === "line");
  return changed.at(-1) === "heading" && path.join() !== changed.join() && changed.slice(0, -1).every((step, at) => path[at] === step);
}

function draftAfter(changed) {
  const draft = {};
  for (const control of choices.querySelectorAll("[data-path]")) {
    const path = pathOf(control);
    if (restsOn(path, changed) || (path[0] === "any_file_name" && !ownFileChoice)) continue;
    const holder = path.slice(0, -1).reduce((part, step) => (part[step] ??= Object.create(null)), draft);
    holder[path.at(-1)] = control.type === "checkbox" ? control.checked : control.value;
  }
  return draft;
}

function allowSaving(isAllowed) {
  for (const part of form.querySelectorAll("[data-saving]")) {
    part.disabled = !isAllowed;
    if (isAllowed !== null) part.hidden = !isAllowed;
  }
}

// The control in use keeps the focus, and whatever has been typed in it since.
function draw(html) {
  const [active, wasOpen] = [document.activeElement, choices.querySelector("details")?.open];
  choices.innerHTML = html;
  choices.querySelector("details")?.toggleAttribute("open", Boolean(wasOpen));
  const again = [...choices.querySelectorAll("[data-path]")].find((each) => each.dataset.path === active.dataset.path);
  again?.focus();
  if (again?.type !== "text" || again.value === active.value) return;
  again.value = active.value;
  again.dispatchEvent(new Event("change", { bubbles: true }));
}

async function attempt(draft) {
  const [mine, body] = [++asked, new FormData()];
  for (const file of upload().elements.files.files) body.append("files", file);
  body.set("draft", JSON.stringify(draft));
  allowSaving(null);
  choices.ariaBusy = "true";
  const response = await fetch("/api/v1/mappings/form", { method: "POST", body }).catch(() => null);
  const answer = (await response?.json().catch(() => null)) ?? { detail: "No answer came. If the file has changed, close this and choose it again." };
  if (mine !== asked) return;
  choices.ariaBusy = null;
  tried = answer.html ? answer : null;
  showFailure(form, tried ? {} : answer);
  allowSaving(Boolean(tried?.mapping) && !tried.is_saved);
  if (tried) draw(tried.html);
}

function saySaved(text) {
  Object.assign(form.querySelector("[data-saved]"), { textContent: text, hidden: !text });
}

document.addEventListener("click", ({ target }) => {
  if (!("maps" in target.dataset) || !upload().elements.files.reportValidity()) return;
  choices.replaceChildren("Reading the file…");
  saySaved("");
  ownFileChoice = false;
  dialog.showModal();
  attempt({});
});

choices.addEventListener("change", ({ target }) => {
  const changed = pathOf(target);
  ownFileChoice = changed[0] === "any_file_name" || (ownFileChoice && changed[0] !== "source");
  saySaved("");
  attempt(draftAfter(changed));
});

form.addEventListener("submit", async (event) => {
  event.preventDefault();
  const { mapping, replaces, sheets } = tried;
  const source = draftAfter(["source"]).source;
  const body = JSON.stringify({ id: idOf(form), reason: form.elements.reason.value, mapping, replaces });
  const answer = await send(form, "/api/v1/mappings", { method: "POST", headers: { "Content-Type": "application/json" }, body });
  if (!answer) return;
  const at = sheets.findIndex((sheet) => sheet.source === source);
  const next = sheets.slice(at + 1).find((sheet) => sheet.state === "not recognised");
  ownFileChoice = false;
  if (answer.state === "accepted" && !next) return dialog.close();
  await attempt({ source: next?.source ?? source });
  saySaved(answer.state === "accepted" ? `${source} is mapped. This is the next sheet.` : answer.message);
  choices.querySelector("select").focus();
});

dialog.addEventListener("close", () => upload().querySelector("[data-previews]").click());
