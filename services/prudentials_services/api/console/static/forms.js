// Every form is sent to the JSON API, so the console can do nothing that a program cannot.
import { refresh } from "./live.js";

const TOAST_MS = 8000;
const DAY_MS = 86400000;
const NO_ANSWER = "The monitor did not answer, so this may or may not have been taken. Send it again: it will act once.";
const ids = new WeakMap();

// Commas must group thousands: "1,5" is refused, never read as fifteen.
function numberIn(text) {
  const plain = text.replace(/[$\s]/g, "").replace("−", "-");
  return /^[-+]?(\d{1,3}(,\d{3})+|\d+|(?=\.\d))(\.\d*)?$/.test(plain) ? Number(plain.replaceAll(",", "")) : null;
}

// The same until the monitor has answered, so that sending again after a lost answer acts once.
export function idOf(form) {
  if (!ids.has(form)) ids.set(form, crypto.getRandomValues(new BigUint64Array(2)).join("-"));
  return ids.get(form);
}

export function bodyOf(form) {
  const body = {};
  for (const input of form.elements) {
    if (!input.name || (input.type === "radio" && !input.checked)) continue;
    if (input.type === "checkbox") body[input.name] = input.checked;
    else if (input.value.trim() === "") continue;
    else if ("lastDay" in input.dataset) body[input.name] = new Date(input.valueAsNumber + DAY_MS).toISOString().slice(0, 10);
    else body[input.name] = input.dataset.number ? numberIn(input.value) * (input.dataset.sign ?? 1) : input.value;
  }
  return "plain" in form.dataset ? body : { id: idOf(form), ...body };
}

export function toast(text, tone = "ok") {
  const note = Object.assign(document.createElement("p"), { className: `banner ${tone}`, textContent: text });
  document.getElementById("toasts")?.append(note);
  setTimeout(() => note.remove(), tone === "ok" ? TOAST_MS : 4 * TOAST_MS);
}

export function showFailure(form, { detail, fields = {} }) {
  const faults = [];
  for (const input of form.elements) {
    const label = input.name in fields && input.closest("label")?.querySelector("span")?.firstChild.textContent.trim();
    if (label) faults.push(`${label} ${fields[input.name]}`);
    if (label) input.setAttribute("aria-invalid", "true");
    else input.removeAttribute("aria-invalid");
  }
  const banner = form.querySelector("[data-failure]");
  if (banner) Object.assign(banner, { textContent: faults.join(" ") || detail, hidden: !detail });
  else if (detail) toast(detail, "critical");
  form.querySelector("[aria-invalid]")?.focus();
}

// The answer, or null once the failure has been shown.
export async function send(form, path, request) {
  if (form.ariaBusy === "true") return null;
  form.ariaBusy = "true";
  form.dataset.touched = "";
  try {
    const response = await fetch(path, request);
    const answer = response.status === 204 ? {} : await response.json();
    if (response.status < 500) ids.delete(form);
    showFailure(form, response.ok ? {} : answer);
    return response.ok ? answer : null;
  } catch {
    showFailure(form, { detail: NO_ANSWER });
    return null;
  } finally {
    form.ariaBusy = null;
  }
}

function close(dialog) {
  const form = dialog.querySelector("form");
  dialog.querySelector("#secret code")?.replaceChildren();
  if (!form) return;
  form.reset();
  showFailure(form, {});
  delete form.dataset.touched;
  ids.delete(form);
}

async function submit(form) {
  const answer = await send(form, form.dataset.api, {
    method: form.dataset.method ?? "POST",
    headers: { "Content-Type": "application/json" },
    body: JSON.stringify(bodyOf(form)),
  });
  if (!answer) return;
  const isDone = [undefined, "accepted"].includes(answer.state);
  const outcome = [answer.message || form.dataset.done, isDone ? "ok" : "warning"];
  if (form.dataset.then) {
    if (outcome[0]) sessionStorage.setItem("toast", JSON.stringify(outcome));
    return location.assign(form.dataset.then);
  }
  form.reset();
  form.querySelector("[data-effect]")?.replaceChildren();
  delete form.dataset.touched;
  form.closest("dialog")?.close();
  if (form.contains(document.activeElement)) document.activeElement.blur();
  if (answer.secret) showSecret(answer.secret);
  else if (outcome[0]) toast(...outcome);
  if (document.body.dataset.live !== "kept") await refresh(); // such a page is slow to work out again
}

function showSecret(secret) {
  const dialog = document.getElementById("secret");
  dialog.querySelector("code").textContent = secret;
  dialog.showModal();
}

document.addEventListener("submit", (event) => {
  if (!event.target.dataset.api) return;
  event.preventDefault();
  submit(event.target);
});

document.addEventListener("input", ({ target }) => {
  if (target.form) target.form.dataset.touched = "";
  if (!target.dataset.number) return;
  const isBad = target.value.trim() !== "" && numberIn(target.value) === null;
  target.setCustomValidity(isBad ? "Write it in digits, such as 1,250,000.50" : "");
});

// An amount is shown grouped before it is sent, so that a slipped zero is seen.
document.addEventListener("change", ({ target }) => {
  const amount = target.dataset.number === "money" ? numberIn(target.value) : null;
  if (amount !== null) target.value = amount.toLocaleString("en-AU", { minimumFractionDigits: 2, maximumFractionDigits: 6 });
});

document.addEventListener("click", ({ target }) => {
  const opener = target.closest("[data-opens]");
  if (opener) document.getElementById(opener.dataset.opens).showModal();
  target.closest("[data-closes]")?.closest("dialog").close();
});

document.addEventListener("close", ({ target }) => close(target), true);

const carried = sessionStorage.getItem("toast");
if (carried && !document.getElementById("working")) {
  sessionStorage.removeItem("toast");
  toast(...JSON.parse(carried));
}
