// The schedule, and ways to look things up in it. Cycles, stations and launches count from 0.

const plan = JSON.parse(document.getElementById("data").textContent);
const launches = plan.units.filter((unit) => unit.first === 0);
launches.forEach((unit, launch) => (unit.launch = launch));
const onLine = new Map(plan.units.filter((unit) => unit.first > 0).map((unit) => [unit.first, unit]));
const lateUnits = plan.units.filter((unit) => unit.late > 0);
const cycleCount = plan.starts.length;
const planStart = plan.starts[0];
const planEnd = plan.ends[cycleCount - 1] > planStart ? plan.ends[cycleCount - 1] : planStart + 1;

// Light enough for dark labels, and with no red, which is for lateness.
const PALETTE = ["#6aa5d9", "#f5a94f", "#74c286", "#b79ae0", "#ecd45a", "#ee9fc4", "#7fdde6", "#bf9b78", "#b5d96b",
  "#b3d4f5", "#fbd3ad", "#8f9cf0"];
const colours = plan.products.map(
  (_, product) => PALETTE[product] ?? `hsl(${25 + ((product * 190.97) % 309)} 60% ${[64, 79, 71][product % 3]}%)`,
);

/** What a station does in a cycle, or null if no unit is there. */
function operationAt(cycle, station) {
  const unit = cycle >= station ? launches[cycle - station] : onLine.get(station - cycle);
  const work = unit?.work[station - unit.first];
  if (work === undefined) return null;
  const changeover = unit.changeovers?.[station - unit.first] ?? 0;
  const start = plan.starts[cycle] + changeover;
  return { unit, work, changeover, start, end: start + work };
}

/** The last cycle that has started by this time. */
function cycleAt(time) {
  let [low, high] = [0, cycleCount - 1];
  while (low < high) {
    const middle = (low + high + 1) >> 1;
    if (plan.starts[middle] <= time) low = middle;
    else high = middle - 1;
  }
  return low;
}

const numberFormat = new Intl.NumberFormat("en", { maximumFractionDigits: 6 });
const number = (value) => numberFormat.format(Math.abs(value) < 5e-7 ? 0 : value);
const time = (value) => number(value) + (plan.timeUnit ? ` ${plan.timeUnit}` : "");
const percent = (share) => (share > 0 && share < 0.0005 ? "<0.1%" : `${(100 * share).toFixed(1)}%`);
const counted = (count, noun) => `${number(count)} ${noun}${count === 1 ? "" : "s"}`;
const placeOf = (unit) => (unit.first ? "On the line" : `Launch ${number(unit.launch + 1)}`);
