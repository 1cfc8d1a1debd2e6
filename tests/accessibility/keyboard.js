// Watches where the focus goes, and says what a keyboard's user has missed or could not see.
window.keyboardCheck = (() => {
  const CONTROLS = "a[href], button, input, select, textarea, summary, [tabindex='0']";
  const named = (element) => element.outerHTML.slice(0, 120);
  const isShown = (element) => element.checkVisibility({ visibilityProperty: true }) && !element.disabled;
  let reached, unseen;

  function looksClickable(element) {
    return getComputedStyle(element).cursor === "pointer" && !element.closest(`${CONTROLS}, label`);
  }

  addEventListener("focusin", ({ target: element }) => {
    if (!reached || reached.has(element)) return;
    reached.add(element);
    if (getComputedStyle(element).outlineStyle === "none") unseen.push(`no sign of focus on ${named(element)}`);
  });

  return {
    start() {
      [reached, unseen] = [new Set([document.activeElement]), []];
    },
    unreached(scope) {
      const isMissed = (element) => !reached.has(element) && (element.type !== "radio" || element.checked);
      return [...document.querySelector(scope).querySelectorAll(CONTROLS)].filter(isShown).filter(isMissed).map(named);
    },
    faults(scope) {
      const pointerOnly = [...document.querySelector(scope).querySelectorAll("*")].filter(isShown).filter(looksClickable);
      return [
        ...this.unreached(scope).map((name) => `Tab does not reach ${name}`),
        ...pointerOnly.map((element) => `only a pointer works ${named(element)}`),
        ...unseen,
      ];
    },
  };
})();
