// Runs the stress without leaving the page, so that the chosen files stay chosen for the next run or an export.
import { showFailure } from "./forms.js";

const form = document.getElementById("stress");

form.addEventListener("submit", async (event) => {
  if (event.submitter?.name === "format") return;
  event.preventDefault();
  if (form.ariaBusy === "true") return;
  form.ariaBusy = "true";
  document.getElementById("result").replaceChildren();
  try {
    const response = await fetch(form.action, { method: "POST", body: new FormData(form) });
    if (response.redirected) return location.assign(response.url); // to sign in again
    const page = new DOMParser().parseFromString(await response.text(), "text/html");
    const result = page.getElementById("result");
    if (result) document.getElementById("result").replaceWith(result);
    showFailure(form, { detail: result ? "" : page.querySelector("main").textContent });
  } catch {
    showFailure(form, { detail: "The monitor did not answer. If a file has changed since it was chosen, choose it again." });
  } finally {
    form.ariaBusy = null;
  }
});
