// A page is drawn before its modules have run. What is typed or pressed until then is given to them afterwards.
{
  const edited = new Set();
  const loading = new AbortController();
  const first = { capture: true, signal: loading.signal };
  let pressed = null;

  document.addEventListener("input", ({ target }) => edited.add(target), first);

  // Enter in a field is a click on its form's button too.
  document.addEventListener("click", (event) => {
    const button = event.target.closest("button:not([data-theme-switch])");
    if (!button) return;
    event.preventDefault();
    event.stopPropagation();
    pressed = button;
  }, first);

  document.addEventListener("DOMContentLoaded", () => {
    loading.abort();
    for (const field of edited) field.dispatchEvent(new Event("input", { bubbles: true }));
    pressed?.click();
  });
}
