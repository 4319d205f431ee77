// Lays out the chart's rows and paints them, and the bar under the chart that shows what part is in view.

const RIGHT = 2, OVERVIEW = 18, ROOM_FOR_STATIONS = 520, PRINTED_STRIP = 14;
/** The chart's shape on a landscape page, under the title and the figures. Paper holds finer print than a screen. */
const PAPER = { width: 1300, height: 700 };
/** Every row from top to bottom, as last painted. */
let rows = [];

const totalHeight = (strips) => strips.reduce((sum, strip) => sum + strip.height, 0);

function layOut() {
  const sized = (strip) => (view.isPrinting ? { ...strip, height: Math.min(strip.height, PRINTED_STRIP) } : strip);
  const above = stripsAbove(), below = stripsBelow().flatMap((group) => [{ name: "", height: GAP }, ...group.map(sized)]);
  const room = view.isPrinting ? PAPER.height - totalHeight([...above, ...below]) : ROOM_FOR_STATIONS;
  const height = Math.max(view.isPrinting ? 16 : 22, Math.min(64, Math.floor(room / plan.stations.length)));
  const stations = plan.stations.map((name, station) => ({ name, station, height }));
  let top = 0;
  return [...above, ...stations, ...below].map((row) => ({ ...row, top: (top += row.height) - row.height }));
}

const stationRows = () => rows.filter((row) => row.station !== undefined);
const countText = (row) => (row.count === undefined ? "" : row.count ? number(row.count) : "\u2713");

function paintRowName(context, row) {
  const y = row.top + row.height / 2 + 0.5, count = countText(row);
  let right = view.left - 8;
  if (count) {
    context.font = font(11, 600);
    label(context, count, right, y, "right", row.count ? row.colour : "#17753c");
    right -= Math.max(widthOf(context, count), 14) + 6;
  }
  const isStation = row.station !== undefined;
  context.font = isStation ? font(12, 600) : font(11);
  label(context, fitted(context, row.name, right), right, y, "right", isStation ? INK : SOFT);
  context.font = font(12);
}

function paintChart() {
  rows = layOut();
  const width = view.isPrinting ? PAPER.width : chart.clientWidth, height = totalHeight(rows);
  const context = freshContext(chart, width, height);
  context.font = font(12, 600);
  // Lanes change with the colouring, so they get no say in the width.
  const names = rows.filter((row) => !row.groups).map((row) => widthOf(context, `${row.name} ${countText(row)}`));
  view.left = Math.ceil(Math.min(Math.max(70, ...names) + 14, width / 6));
  view.width = Math.max(width - view.left - RIGHT, 50);
  for (const row of rows) paintRowName(context, row);

  context.beginPath();
  context.rect(view.left, 0, view.width + 1, height);
  context.clip();
  paintStations(context, stationRows());
  for (const row of rows) row.paint?.(context, row);
  paintPauseLines(context, stationRows()[0].top, height);
}

function paintOverview() {
  const context = freshContext(overview, chart.clientWidth, OVERVIEW);
  const x = (time) => view.left + ((time - planStart) / (planEnd - planStart)) * view.width;
  label(context, "In view", view.left - 8, OVERVIEW / 2, "right", SOFT);
  fill(context, WAITING, x(planStart), x(planEnd), 6, OVERVIEW - 12);
  fill(context, SOFT, x(view.from), Math.max(x(view.to), x(view.from) + 4), 4, OVERVIEW - 8);
}
