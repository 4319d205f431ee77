// Zooming, moving and following, and the page's start.

let isPaintDue = false;
let drag = null;

function paint() {
  isPaintDue = false;
  paintChart();
  paintOverview();
  const [first, last] = [cycleAt(view.from) + 1, cycleAt(view.to) + 1];
  byId("dense").hidden = view.width / (last - first + 1) >= THIN_CYCLE;
  byId("range").textContent = `Cycles ${number(first)}\u2013${number(last)} of ${number(cycleCount)}`;
}

function paintSoon() {
  if (!isPaintDue) requestAnimationFrame(paint);
  isPaintDue = true;
}

function show(from, span) {
  const whole = planEnd - planStart;
  span = Math.min(span, whole);
  view.from = Math.max(planStart, Math.min(from, planEnd - span));
  view.to = span === whole ? planEnd : view.from + span;
  paintSoon();
}

function zoom(factor, anchor = (view.from + view.to) / 2) {
  const span = view.to - view.from;
  const next = Math.max(span * factor, (planEnd - planStart) / cycleCount / 2);
  show(anchor - ((anchor - view.from) * next) / span, next);
}

const move = (share) => show(view.from + share * (view.to - view.from), view.to - view.from);
const showAll = () => show(planStart, Infinity);

function follow(product, unit) {
  Object.assign(view, { product, unit });
  for (const button of byId("products").querySelectorAll("button")) {
    button.setAttribute("aria-pressed", Number(button.value) === product);
  }
  paintSoon();
}

function revealUnit(unit) {
  const from = plan.starts[unit.launch ?? 0];
  const margin = (3 * (planEnd - planStart)) / cycleCount;
  show(from - margin, unit.complete - from + 2 * margin);
  follow(null, unit);
  chart.scrollIntoView({ block: "nearest" });
}

/** The cycle and the station under the pointer; the station is -1 on the row of cycles. */
function placeAt({ offsetX, offsetY }) {
  const station = Math.max(-1, Math.floor((offsetY - TOP) / ROW));
  const isInside = offsetX >= view.left && offsetX <= view.left + view.width && offsetY >= AXIS;
  if (!isInside || station >= plan.stations.length) return null;
  const cycle = cycleAt(timeAt(offsetX));
  return { cycle, station, unit: (station >= 0 && operationAt(cycle, station)?.unit) || null };
}

function hover(event, place) {
  if (place) showTooltip(event, place.cycle, place.station);
  else byId("tooltip").hidden = true;
  if (view.hovered !== (place?.unit ?? null)) paintSoon();
  view.hovered = place?.unit ?? null;
}

chart.onpointerdown = (event) => {
  drag = { x: event.clientX, from: view.from, hasMoved: false };
  chart.setPointerCapture(event.pointerId);
};
chart.onpointermove = (event) => {
  if (drag && Math.abs(event.clientX - drag.x) > 3) drag.hasMoved = true;
  const span = view.to - view.from;
  if (drag?.hasMoved) show(drag.from - ((event.clientX - drag.x) / view.width) * span, span);
  hover(event, drag?.hasMoved ? null : placeAt(event));
};
chart.onpointerup = (event) => {
  const unit = placeAt(event)?.unit ?? null;
  if (drag && !drag.hasMoved) follow(null, unit === view.unit ? null : unit);
  drag = null;
};
chart.onpointercancel = () => (drag = null);
chart.onpointerleave = (event) => hover(event, null);
chart.onwheel = (event) => {
  // A chart taller than the window must let the page scroll; Ctrl or a pinch still zooms.
  if (event.offsetX < view.left || (chart.clientHeight > window.innerHeight && !event.ctrlKey)) return;
  event.preventDefault();
  const pixels = event.deltaMode ? 30 : 1;
  if (Math.abs(event.deltaX) > Math.abs(event.deltaY)) move((event.deltaX * pixels) / view.width);
  else zoom(Math.exp((event.deltaY * pixels) / 400), timeAt(event.offsetX));
};
chart.onkeydown = (event) => {
  const action = {
    "+": () => zoom(0.5), "=": () => zoom(0.5), "-": () => zoom(2), 0: showAll,
    ArrowLeft: () => move(-0.25), ArrowRight: () => move(0.25), Escape: () => follow(null, null),
  }[event.key];
  if (!action || event.ctrlKey || event.metaKey || event.altKey) return;
  event.preventDefault();
  action();
};
overview.onpointerdown = overview.onpointermove = (event) => {
  if (!event.buttons) return;
  overview.setPointerCapture(event.pointerId);
  const span = view.to - view.from;
  show(planStart + ((event.offsetX - view.left) / view.width) * (planEnd - planStart) - span / 2, span);
};
byId("zoom-in").onclick = () => zoom(0.5);
byId("zoom-out").onclick = () => zoom(2);
byId("zoom-all").onclick = showAll;
window.onresize = paintSoon;

showTitle();
showFigures();
showStations();
showProducts((product) => follow(product === view.product ? null : product, null));
showLateUnits(revealUnit);
paint();
