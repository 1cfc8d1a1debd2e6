// A transfer can be made only once its effect has been shown.
import { bodyOf, send, showFailure, toast } from "./forms.js";
import { refresh } from "./live.js";

const form = document.querySelector("form[data-transfer]");
let edits = 0;

function show(html) {
  form.querySelector("[data-effect]").innerHTML = html ?? "";
  for (const part of form.querySelectorAll("[data-after-preview]")) part.hidden = part.disabled = !html;
}

function post(path, fields) {
  const rows = [...form.querySelector("[data-receivers]").children].map((row) => [...row.querySelectorAll("input")].map((input) => input.value.trim()));
  const named = rows.filter(([name, share]) => name || share);
  const shares = Object.fromEntries(named.map(([name, share]) => [name, Number(share)]));
  if (named.some((row) => row.includes("")) || Object.keys(shares).length < named.length) {
    return showFailure(form, { detail: "Name each receiver once, and give its share." });
  }
  const body = JSON.stringify({ ...fields, shares });
  return send(form, form.dataset.transfer + path, { method: "POST", headers: { "Content-Type": "application/json" }, body });
}

form?.querySelector("[data-adds-receiver]").addEventListener("click", () => {
  const list = form.querySelector("[data-receivers]");
  const row = list.appendChild(list.firstElementChild.cloneNode(true));
  for (const input of row.querySelectorAll("input")) Object.assign(input, { value: "", required: false });
  row.querySelector("input").focus();
});

form?.addEventListener("input", ({ target }) => {
  if (target.name === "reason") return;
  edits += 1;
  show(null);
});

form?.querySelector("[data-tries]").addEventListener("click", async () => {
  show(null);
  if (!form.reportValidity()) return;
  const [{ id, reason, ...fields }, asked] = [bodyOf(form), edits];
  const answer = await post("/effect", fields);
  if (asked === edits) show(answer?.html);
});

form?.addEventListener("submit", async (event) => {
  event.preventDefault();
  const answer = await post("", bodyOf(form));
  if (!answer) return;
  form.reset();
  show(null);
  toast(answer.message, answer.state === "accepted" ? "ok" : "warning");
  await refresh();
});
