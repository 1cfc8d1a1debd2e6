// Shows a chart's values under the pointer, or at a time chosen with the arrow keys.
const MARKET_OFFSET_SECONDS = 10 * 3600;
const element = (name, className, textContent = "") => Object.assign(document.createElement(name), { className, textContent });
const [rule, reading] = [element("div", "chart-rule"), element("div", "chart-reading")];
reading.role = "status";
let pointer = null;
let chosen = null; // by keyboard: a plot, and a time on it

function written(value, unit) {
  const digits = Math.abs(value).toLocaleString("en-AU", { maximumFractionDigits: Math.abs(value) < 1000 ? 2 : 0 });
  return `${value < 0 ? "-" : ""}${unit === "$" ? `$${digits}` : `${digits} ${unit}`}`;
}

const readingsOf = (plot) => JSON.parse(plot.closest(".chart").dataset.readings);
const timesOf = (plot) => [...new Set(readingsOf(plot).series.flatMap((one) => one.times))].sort((a, b) => a - b);

function underPointer() {
  const plot = pointer && document.elementFromPoint(pointer.x, pointer.y)?.closest(".chart .plot");
  if (!plot) return null;
  const { start, end } = readingsOf(plot);
  const box = plot.getBoundingClientRect();
  const aimed = start + ((pointer.x - box.left) / box.width) * (end - start);
  return { plot, time: timesOf(plot).reduce((a, b) => (Math.abs(b - aimed) < Math.abs(a - aimed) ? b : a)) };
}

function draw() {
  const { plot, time } = chosen ?? underPointer() ?? {};
  if (!plot) return [rule, reading].forEach((part) => part.remove());
  const { start, end, unit, series } = readingsOf(plot);
  const box = plot.getBoundingClientRect();
  const when = new Date((time + MARKET_OFFSET_SECONDS) * 1000).toISOString().slice(0, 16).replace("T", " ");
  reading.replaceChildren(element("b", "", when));
  for (const { label, tone, times, values } of series) {
    const value = time > times.at(-1) ? null : values[times.findLastIndex((each) => each <= time)];
    if (value == null) continue;
    reading.append(element("span", `key ${tone}`, label), element("span", "number", written(value, unit)));
  }
  if (!reading.isConnected) document.body.append(rule, reading);
  const x = box.left + ((time - start) / (end - start || 1)) * box.width;
  const left = x + reading.offsetWidth + 24 > innerWidth ? x - reading.offsetWidth - 12 : x + 12;
  Object.assign(rule.style, { left: `${x}px`, top: `${box.top}px`, height: `${box.height}px` });
  Object.assign(reading.style, { left: `${Math.max(left, 4)}px`, top: `${box.top + 8}px` });
}

for (const name of ["pointermove", "pointerdown"]) {
  document.addEventListener(name, (event) => {
    [pointer, chosen] = [{ x: event.clientX, y: event.clientY }, null];
    draw();
  });
}

document.addEventListener("keydown", (event) => {
  const plot = event.target;
  const step = { ArrowLeft: -1, ArrowRight: 1, PageUp: -24, PageDown: 24, Home: -Infinity, End: Infinity }[event.key];
  if (!step || event.altKey || !plot.matches(".chart .plot")) return;
  event.preventDefault();
  const times = timesOf(plot);
  const now = chosen ? times.findLastIndex((each) => each <= chosen.time) : times.length;
  chosen = { plot, time: times[Math.max(0, Math.min(now + step, times.length - 1))] };
  draw();
});

document.addEventListener("focusout", () => {
  chosen = null;
  draw();
});
for (const name of ["refreshed", "scroll"]) document.addEventListener(name, draw);
