// Makes the page match a newer copy by changing only what differs, so that focus, scrolling and typed text survive.

// In a form that is being filled in, the figures round the fields move on, but these parts are left alone.
const FORM_PARTS = "input, select, textarea, [data-failure], [data-effect], [data-after-preview]";

function isInUse(element) {
  if (element.matches("dialog")) return element.open;
  return element.matches("form") && ("touched" in element.dataset || element.contains(document.activeElement));
}

function copyAttributes(shown, fresh) {
  const isTheReaders = (name) => name === "open" && shown.matches("details");
  for (const { name } of [...shown.attributes]) {
    if (!fresh.hasAttribute(name) && !isTheReaders(name)) shown.removeAttribute(name);
  }
  for (const { name, value } of fresh.attributes) {
    if (shown.getAttribute(name) !== value && !isTheReaders(name)) shown.setAttribute(name, value);
  }
}

// A form is only ever matched with one that goes to the same place, and a field with one of the same name.
const keyOf = (node) => (node.getAttribute?.("id") ?? "") + (node.dataset?.api ?? "");
const fieldOf = (node) => (node.matches?.("label") ? node.querySelector("[name]")?.name : node.matches?.("[data-failure]"));
const identity = (node) => `${node.nodeName} ${keyOf(node)} ${fieldOf(node) || ""}`;

export function morph(shown, fresh, inUse = false) {
  if (shown.isEqualNode(fresh)) return;
  if (shown.nodeType !== Node.ELEMENT_NODE) {
    shown.nodeValue = fresh.nodeValue;
    return;
  }
  if (shown.matches("[data-keep]") || (inUse && shown.matches(FORM_PARTS))) return;
  inUse ||= isInUse(shown);
  if (!(inUse && shown.matches("dialog, form"))) copyAttributes(shown, fresh);
  const spare = Map.groupBy(shown.childNodes, identity);
  const wanted = [...fresh.childNodes].map((child) => {
    const match = spare.get(identity(child))?.shift();
    if (match) morph(match, child, inUse);
    return match ?? child;
  });
  for (const gone of [...spare.values()].flat()) {
    if (!(gone.matches?.("dialog[open]") || gone.querySelector?.("dialog[open]"))) gone.remove();
  }
  arrangeAround(shown, wanted);
}

// Moving an element takes its focus away, so the one that holds the focus stays and the others move round it.
function arrangeAround(parent, wanted) {
  const active = document.querySelector("dialog[open]") ?? document.activeElement;
  const fixed = wanted.findIndex((node) => node.contains(active));
  let next = fixed < 0 ? null : wanted[fixed];
  if (next) {
    let previous = next;
    for (const node of wanted.slice(fixed + 1)) {
      if (previous.nextSibling !== node) previous.after(node);
      previous = node;
    }
  }
  for (const node of (fixed < 0 ? wanted : wanted.slice(0, fixed)).toReversed()) {
    if (node.parentNode !== parent || node.nextSibling !== next) parent.insertBefore(node, next);
    next = node;
  }
}
