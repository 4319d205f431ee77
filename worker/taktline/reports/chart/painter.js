// Draws the chart and the overview under it.

const INK = "#1c2430", SOFT = "#5d6878", WAITING = "#e6e9ee", LATE = "#d11a2a";
const FONT = "12px system-ui, sans-serif";
const AXIS = 24, CYCLE_ROW = 20, TOP = AXIS + CYCLE_ROW, RIGHT = 8, OVERVIEW = 34;
const THIN_CYCLE = 5;
const ROW = Math.max(18, Math.min(52, Math.floor(460 / plan.stations.length)));
const chart = document.getElementById("chart");
const overview = document.getElementById("overview");

/** The times in view, the room for station names, and what the reader follows. */
const view = { from: planStart, to: planEnd, left: 0, width: 0, product: null, unit: null, hovered: null };
const xOf = (time) => view.left + ((time - view.from) / (view.to - view.from)) * view.width;
const timeAt = (x) => view.from + ((x - view.left) / view.width) * (view.to - view.from);

function freshContext(canvas, height) {
  const scale = window.devicePixelRatio || 1;
  canvas.style.height = `${height}px`;
  canvas.width = Math.round(canvas.clientWidth * scale);
  canvas.height = Math.round(height * scale);
  const context = canvas.getContext("2d");
  context.scale(scale, scale);
  context.font = FONT;
  context.textBaseline = "middle";
  return context;
}

/** Fills whole pixels, so that thin bars keep their colour instead of blurring. */
function fill(context, style, left, right, top, height) {
  const from = Math.round(Math.max(left, -10));
  context.fillStyle = style;
  context.fillRect(from, top, Math.max(Math.round(Math.min(right, 1e5)) - from, 1), height);
}

function label(context, text, x, y, align, colour) {
  context.fillStyle = colour;
  context.textAlign = align;
  context.fillText(text, x, y);
}

/** The text, cut to fit the width; "" if too little of it would be left. */
function fitted(context, text, width) {
  if (context.measureText(text).width <= width) return text;
  const letters = [...text];
  for (let length = Math.min(letters.length - 1, Math.floor(width / 4)); length >= 3; length--) {
    const short = `${letters.slice(0, length).join("")}\u2026`;
    if (context.measureText(short).width <= width) return short;
  }
  return "";
}

const hatching = (() => {
  const tile = Object.assign(document.createElement("canvas"), { width: 5, height: 5 });
  const context = tile.getContext("2d");
  fill(context, "#fff", 0, 5, 0, 5);
  for (let x = 0; x < 5; x++) for (const y of [4 - x, (5 - x) % 5]) fill(context, "#4a5361", x, x + 1, y, 1);
  return context.createPattern(tile, "repeat");
})();

/** The least of 1, 2, 5, 10, 20... that is at least this. */
function roundStep(least) {
  const power = 10 ** Math.floor(Math.log10(least));
  return power * [1, 2, 5, 10].find((factor) => power * factor >= least);
}

function paintAxes(context) {
  plan.stations.forEach((station, row) => {
    label(context, fitted(context, station.name, view.left - 11), view.left - 10, TOP + (row + 0.5) * ROW, "right", INK);
  });
  label(context, plan.timeUnit ? `Time, ${plan.timeUnit}` : "Time", view.left - 10, 10, "right", SOFT);
  label(context, "Cycle", view.left - 10, AXIS + CYCLE_ROW / 2, "right", SOFT);
  const room = Math.max(90, context.measureText(number(Math.round(view.to))).width + 50);
  const step = roundStep(((view.to - view.from) * room) / view.width);
  for (let count = 0; count <= view.width / room + 1; count++) {
    const tick = (Math.ceil(view.from / step) + count) * step;
    if (tick > view.to) break;
    fill(context, "#9aa4b2", xOf(tick), xOf(tick), 4, AXIS - 4);
    const fits = xOf(tick) + 4 + context.measureText(number(tick)).width < view.left + view.width + RIGHT;
    if (fits) label(context, number(tick), xOf(tick) + 4, 10, "left", SOFT);
  }
}

function paintCycle(context, cycle, cycleWidth) {
  const [left, right] = [xOf(plan.starts[cycle]), xOf(plan.ends[cycle])];
  if (cycleWidth >= THIN_CYCLE && cycle % 2 === 0) fill(context, "#f0f2f6", left, right, AXIS, CYCLE_ROW);
  if (cycleWidth > 14) fill(context, "#c5ccd6", left, left, AXIS, CYCLE_ROW + plan.stations.length * ROW);
}

function paintCycleNumbers(context, first, last, cycleWidth) {
  const step = Math.max(1, roundStep((context.measureText(String(last + 1)).width + 10) / cycleWidth));
  let free = view.left;
  for (let count = Math.ceil((first + 1) / step) * step; count <= last + 1; count += step) {
    const middle = xOf((plan.starts[count - 1] + plan.ends[count - 1]) / 2);
    const half = context.measureText(String(count)).width / 2;
    if (middle - half < free || middle + half > view.left + view.width) continue;
    label(context, String(count), middle, AXIS + CYCLE_ROW / 2 + 1, "center", SOFT);
    free = middle + half + 4;
  }
}

function paintOperation(context, cycle, station, cycleWidth) {
  const operation = operationAt(cycle, station);
  if (!operation) return;
  const { unit, work, changeover } = operation;
  const margin = ROW > 30 ? 5 : 2, mark = ROW > 30 ? 5 : 3;
  const top = TOP + station * ROW + margin, height = ROW - 2 * margin;
  const gap = cycleWidth > 6 ? 1 : 0;
  const left = xOf(plan.starts[cycle]) + gap, end = xOf(operation.end);
  const start = Math.max(xOf(operation.start), left);
  const isFollowed = view.unit ? unit === view.unit : view.product === null || unit.product === view.product;

  context.globalAlpha = isFollowed ? 1 : 0.18;
  if (cycleWidth < THIN_CYCLE) return paintThinOperation(context, operation, cycle, station, top, height, mark);
  fill(context, WAITING, Math.max(end, left), xOf(plan.ends[cycle]), top, height);
  if (changeover) fill(context, hatching, left, start, top, height);
  if (work) {
    fill(context, colours[unit.product], start, end, top, height);
    if (plan.bottlenecks[cycle] === station) fill(context, INK, left, end, top + height - mark, mark);
    if (unit.late > 0) fill(context, LATE, start, end, top, mark - 1);
    if (unit.first || unit === view.hovered) {
      context.setLineDash(unit === view.hovered ? [] : [4, 3]);
      context.strokeStyle = INK;
      context.strokeRect(Math.round(start) + 0.5, top + 0.5, Math.max(Math.round(end) - Math.round(start) - 1, 0), height - 1);
    }
    paintName(context, operation, Math.max(start, view.left), Math.min(end, view.left + view.width), top, height);
  }
  context.globalAlpha = 1;
}

/** A cycle too thin to divide from left to right is divided from the bottom up. */
function paintThinOperation(context, { unit, work, changeover }, cycle, station, top, height, mark) {
  const [left, right] = [xOf(plan.starts[cycle]), xOf(plan.starts[cycle + 1] ?? planEnd)];
  const scale = (height - mark) / (plan.ends[cycle] - plan.starts[cycle] || 1);
  const floor = top + height - mark;
  fill(context, WAITING, left, right, top, height - mark);
  fill(context, hatching, left, right, floor - (work + changeover) * scale, changeover * scale);
  fill(context, colours[unit.product], left, right, floor - work * scale, work * scale);
  if (plan.bottlenecks[cycle] === station) fill(context, INK, left, right, floor, mark);
  if (unit.late > 0) fill(context, LATE, left, right, top, mark - 1);
  context.globalAlpha = 1;
}

function paintName(context, { unit, work }, left, right, top, height) {
  const name = right - left > 12 && fitted(context, plan.products[unit.product], right - left - 4);
  if (!name) return;
  const length = plan.timeUnit ? time(work) : `(${number(work)})`;
  const showsTime = height > 36 && context.measureText(length).width < right - left - 4;
  label(context, name, (left + right) / 2, top + height / 2 - (showsTime ? 7 : 0), "center", INK);
  if (showsTime) label(context, length, (left + right) / 2, top + height / 2 + 7, "center", "#1c2430b0");
}

function paintChart() {
  const height = TOP + plan.stations.length * ROW;
  const context = freshContext(chart, height);
  const widest = Math.max(60, ...plan.stations.map((station) => context.measureText(station.name).width));
  view.left = Math.ceil(Math.min(widest + 14, chart.clientWidth / 5));
  view.width = Math.max(chart.clientWidth - view.left - RIGHT, 50);
  paintAxes(context);

  context.beginPath();
  context.rect(view.left, AXIS, view.width + 1, height);
  context.clip();
  const [first, last] = [cycleAt(view.from), cycleAt(view.to)];
  const cycleWidth = view.width / (last - first + 1);
  // Cycles that share a pixel cannot be told apart, so the first of them stands for all.
  let painted = -Infinity;
  for (let cycle = first; cycle <= last; cycle++) {
    const right = Math.round(xOf(plan.ends[cycle]));
    if (right <= painted) continue;
    painted = right;
    paintCycle(context, cycle, cycleWidth);
    plan.stations.forEach((_, station) => paintOperation(context, cycle, station, cycleWidth));
  }
  paintCycleNumbers(context, first, last, cycleWidth);
}

function paintOverview() {
  const context = freshContext(overview, OVERVIEW);
  const x = (time) => view.left + ((time - planStart) / (planEnd - planStart)) * view.width;
  label(context, "Launches", view.left - 10, OVERVIEW / 2, "right", SOFT);
  fill(context, WAITING, x(planStart), x(planEnd), 7, OVERVIEW - 14);
  launches.forEach((unit, cycle) => {
    if (view.product !== null && unit.product !== view.product) return;
    const [left, right] = [x(plan.starts[cycle]), x(plan.starts[cycle + 1] ?? planEnd)];
    fill(context, colours[unit.product], left, right - (right - left > 6), 7, OVERVIEW - 14);
    if (unit.late > 0) fill(context, LATE, left, right - (right - left > 6), 7, 4);
  });
  if (view.from <= planStart && view.to >= planEnd) return;
  context.lineWidth = 2;
  context.strokeStyle = INK;
  context.strokeRect(Math.round(x(view.from)), 2, Math.max(Math.round(x(view.to) - x(view.from)), 3), OVERVIEW - 4);
}
