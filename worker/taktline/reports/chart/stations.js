// The stations' rows: a bar for each operation or, where those would be slivers, each station's load.

/** The narrowest cycle, in pixels, that is drawn as bars. */
const THIN_CYCLE = 8;
/** A step of the load is at least so many pixels and cycles wide, which evens out single units. */
const STEP_PIXELS = 12, STEP_CYCLES = 8;
const FADED = 0.18;

const cycleWidth = () => view.width / (cycleAt(view.to) - cycleAt(view.from) + 1);
const isDense = () => cycleWidth() < THIN_CYCLE;

/** The stretches of time that the load is averaged over. They stay in place when the view moves. */
function loadSteps() {
  const length = roundStep(timeIn(Math.max(STEP_PIXELS, STEP_CYCLES * cycleWidth())) * 0.7);
  const first = Math.floor((view.from - planStart) / length), last = Math.ceil((view.to - planStart) / length);
  const edge = (count) => Math.min(planStart + count * length, planEnd);
  const steps = Array.from({ length: last - first }, (_, at) => ({ from: edge(first + at), to: edge(first + at + 1) }));
  return steps.filter((step) => step.to > step.from);
}

function paintLoad(context, rows) {
  for (const { from, to } of loadSteps()) {
    const loads = rows.map((row) => loadBetween(row.station, from, to));
    const peak = Math.max(...loads.map((load) => load.work + load.changeover));
    rows.forEach((row, station) => {
      const { work, changeover } = loads[station], height = row.height - 4, floor = row.top + 2 + height;
      const [worked, changed] = [work, changeover].map((share) => share * height);
      fill(context, STRIPE, xOf(from), xOf(to), floor - height, height);
      fill(context, work + changeover === peak ? PEAK_LOAD : LOAD, xOf(from), xOf(to), floor - worked, worked);
      fill(context, CHANGING, xOf(from), xOf(to), floor - worked - changed, changed);
    });
  }
}

function paintOperation(context, cycle, row) {
  const operation = operationAt(cycle, row.station);
  if (!operation) return;
  const { unit, work, changeover } = operation;
  const margin = row.height > 30 ? 3 : 1, mark = row.height > 30 ? 3 : 2;
  const top = row.top + margin, height = row.height - 2 * margin;
  const left = xOf(plan.starts[cycle]) + 1, right = xOf(plan.ends[cycle]);
  const start = Math.max(xOf(operation.start), left), end = xOf(operation.end);

  context.globalAlpha = isFollowed(unit) ? 1 : FADED;
  fill(context, WAITING, left, right, top, height);
  if (changeover) fill(context, hatching, left, start, top, height);
  if (work) {
    fill(context, colourOf(unit), start, end, top, height);
    if (plan.bottlenecks[cycle] === row.station) fill(context, INK, left, end, top + height - mark, mark);
    if (unit.late > 0) fill(context, LATE, start, end, top, mark);
    if (unit.first || unit === view.hovered) {
      context.setLineDash(unit === view.hovered ? [] : [4, 3]);
      context.strokeStyle = INK;
      const width = Math.max(Math.round(end) - Math.round(start) - 1, 0);
      context.strokeRect(Math.round(start) + 0.5, top + 0.5, width, height - 1);
    }
    const inView = (x) => Math.max(view.left, Math.min(x, view.left + view.width));
    paintName(context, operation, [start, end, right].map(inView), top + mark, height - 2 * mark);
  }
  context.globalAlpha = 1;
}

/** A name lies on its bar if it can, else stands upright; it may run on over the wait that follows the bar. */
function paintName(context, { unit, work }, [left, end, right], top, height) {
  const lot = plan.lots[unit.lot], middle = top + height / 2;
  context.font = font(11);
  const centre = (width) => Math.max((left + end) / 2, left + width / 2 + 1);
  const write = (text, y, colour) => label(context, text, centre(widthOf(context, text)), y, "center", colour);
  const room = right - left - 3;
  if (widthOf(context, lot.id) <= room || room >= height) {
    const length = plan.timeUnit ? duration(work) : `(${number(work)})`;
    const details = [...(lot.product === lot.id ? [] : [lot.product]), length]
      .filter((text) => widthOf(context, text) <= room).slice(0, Math.max(0, Math.floor(height / 13) - 1));
    const first = middle - 6.5 * details.length + 0.5;
    write(fitted(context, lot.id, room), first, INK);
    details.forEach((text, line) => write(text, first + 13 * (line + 1), "#1c2430b0"));
  } else if (room >= 7) {
    context.font = font(room >= 10 && widthOf(context, lot.id) <= height - 2 ? 11 : 9.5);
    context.save();
    context.translate(centre(9), middle);
    context.rotate(-Math.PI / 2);
    label(context, fitted(context, lot.id, height - 2), 0, 0.5, "center", INK);
    context.restore();
  }
  context.font = font(12);
}

function paintStations(context, rows) {
  if (isDense()) return paintLoad(context, rows);
  for (let cycle = cycleAt(view.from), last = cycleAt(view.to); cycle <= last; cycle++) {
    for (const row of rows) paintOperation(context, cycle, row);
  }
}
