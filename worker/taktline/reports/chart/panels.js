// The text around the chart. Users' names enter the page only as text nodes.

const byId = (id) => document.getElementById(id);
const MOST_LISTED = 500;

function element(tag, properties, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

const swatch = (product) => element("i", { style: `background: ${colours[product]}` });
const tableRow = (tag, cells, properties = {}) => element("tr", properties, ...cells.map((cell) => element(tag, {}, cell)));

function fillTable(id, headings, rows) {
  byId(id).append(element("thead", {}, tableRow("th", headings)), element("tbody", {}, ...rows));
}

function inHours(value) {
  const minutes = Math.round(value * { ms: 1 / 60000, s: 1 / 60, min: 1 }[plan.timeUnit]);
  return minutes >= 60 ? `${number(Math.floor(minutes / 60))} h ${minutes % 60} min` : "";
}

function showFigures() {
  const add = (name, value, remark, className = "") =>
    byId("figures").append(
      element("div", {}, element("dt", {}, name), element("dd", { className }, value), element("dd", {}, remark)),
    );
  const span = planStart ? `from ${number(planStart)} to ${number(planStart + plan.makespan)}` : "";
  add("Makespan", time(plan.makespan), [inHours(plan.makespan), span].filter(Boolean).join(", ") || "first start to last end");
  add("Lower bound", time(plan.lowerBound), `no order ${plan.tardiness === null ? "" : "this punctual "}is shorter`);
  const isOptimal = plan.status === "optimal";
  add("Gap", percent(plan.gap), isOptimal ? "proven optimal" : "the most that could still be gained", isOptimal ? "good" : "");
  const saved = plan.baseline - plan.makespan;
  const comparison = saved ? `${time(Math.abs(saved))} ${saved > 0 ? "less" : "more"} than` : "the same as";
  const share = (saved < 0 ? "\u2212" : "") + percent(plan.baseline ? Math.abs(saved) / plan.baseline : 0);
  add("Saving", share, `${comparison} the baseline's ${number(plan.baseline)}`, saved > 0 ? "good" : "");
  if (plan.tardiness !== null) {
    const remark = lateUnits.length ? `${time(plan.tardiness)} late in all` : "every due time is met";
    add("Late units", number(lateUnits.length), remark, lateUnits.length ? "bad" : "good");
  }
}

function showStations() {
  const totals = plan.stations.map(() => ({ work: 0, changeover: 0 }));
  for (const unit of plan.units) {
    unit.work.forEach((work, at) => (totals[unit.first + at].work += work));
    unit.changeovers?.forEach((changeover, at) => (totals[unit.first + at].changeover += changeover));
  }
  const hasChangeovers = totals.some((total) => total.changeover);
  byId("key-changeover").hidden = !hasChangeovers;
  // The station that the command line's summary names.
  const bottleneck = plan.stations.reduce((best, next) =>
    (next.bottleneck_cycles - best.bottleneck_cycles || next.utilization - best.utilization) > 0 ? next : best);
  const part = (className, length) => element("i", { className, style: `width: ${(100 * length) / (plan.makespan || 1)}%` });
  const rows = plan.stations.map((station, at) => {
    const { work, changeover } = totals[at];
    const load = element("div", { className: "load" }, part("work", work), part("changeover", changeover));
    const times = [work, ...(hasChangeovers ? [changeover] : []), plan.makespan - work - changeover].map(time);
    const cells = [station.name, load, percent(station.utilization), ...times, counted(station.bottleneck_cycles, "cycle")];
    return tableRow("td", cells, { className: station === bottleneck ? "slowest" : "" });
  });
  const headings = ["Station", "", "Utilisation", "Work", ...(hasChangeovers ? ["Changeover"] : []), "Idle", "Bottleneck in"];
  fillTable("stations", headings, rows);
}

function showProducts(onChoose) {
  const counts = plan.products.map(() => 0);
  for (const unit of plan.units) counts[unit.product]++;
  const byName = new Intl.Collator("en", { numeric: true }).compare;
  const listed = [...counts.keys()].sort((one, other) => byName(plan.products[one], plan.products[other]));
  for (const product of listed.slice(0, MOST_LISTED)) {
    const count = counts[product] > 1 ? element("small", {}, `\u00d7${number(counts[product])}`) : "";
    const properties = { value: product, onclick: () => onChoose(product) };
    byId("products").append(element("button", properties, swatch(product), plan.products[product], count));
  }
  if (listed.length > MOST_LISTED) byId("products").append(`and ${number(listed.length - MOST_LISTED)} more`);
}

function showLateUnits(onChoose) {
  byId("late-section").hidden = byId("key-late").hidden = !lateUnits.length;
  const rows = [...lateUnits].sort((one, other) => other.late - one.late).slice(0, MOST_LISTED).map((unit) => {
    const times = [unit.complete - unit.late, unit.complete, unit.late].map(time);
    return tableRow("td", [plan.products[unit.product], placeOf(unit), ...times], { onclick: () => onChoose(unit) });
  });
  if (lateUnits.length > MOST_LISTED) rows.push(tableRow("td", [`and ${number(lateUnits.length - MOST_LISTED)} less late`]));
  fillTable("late", ["Product", "Unit", "Due", "Complete", "Late by"], rows);
}

function showTitle() {
  document.title = byId("title").textContent = plan.title ? `Launch plan for ${plan.title}` : "Launch plan";
  const already = onLine.size ? ` and ${number(onLine.size)} on the line` : "";
  const size = [counted(plan.products.length, "product"), counted(plan.stations.length, "station"), counted(cycleCount, "cycle")];
  byId("subtitle").textContent = [`${counted(launches.length, "unit")} to launch${already}`, ...size].join(" \u00b7 ");
  byId("request").textContent = `Request ${plan.requestId}`;
  byId("key-on-line").hidden = !onLine.size;
}

function tooltipLines(cycle, station) {
  const length = plan.ends[cycle] - plan.starts[cycle];
  const bottleneck = plan.bottlenecks[cycle] === station ? "this station" : plan.stations[plan.bottlenecks[cycle]].name;
  const aboutCycle = `Cycle ${number(cycle + 1)} takes ${time(length)}; the bottleneck is ${bottleneck}`;
  const operation = station >= 0 && operationAt(cycle, station);
  if (!operation) return [[station >= 0 ? `${plan.stations[station].name}: no unit` : `From ${time(plan.starts[cycle])}`], [aboutCycle]];
  const { unit, work, changeover, start, end } = operation;
  const wait = length - changeover - work;
  return [
    [swatch(unit.product), plan.products[unit.product]],
    [`${placeOf(unit)}, at ${plan.stations[station].name}`],
    changeover && [`Changeover ${time(changeover)}`],
    [work ? `Work ${time(work)}, from ${number(start)} to ${number(end)}` : "Rides through"],
    wait > 5e-7 && [`Waits ${time(wait)}`],
    [aboutCycle],
    [`Complete at ${time(unit.complete)}${unit.late ? `, ${time(unit.late)} late` : unit.late === 0 ? ", on time" : ""}`],
  ].filter(Boolean);
}

function showTooltip(event, cycle, station) {
  const tooltip = byId("tooltip");
  tooltip.replaceChildren(...tooltipLines(cycle, station).map((line) => element("div", {}, ...line)));
  Object.assign(tooltip, { hidden: false, style: "left: 0; top: 0" });
  const beside = (at, size, room) => Math.max(0, at + 16 + size < room ? at + 16 : at - 16 - size);
  const left = beside(event.clientX, tooltip.offsetWidth, document.documentElement.clientWidth);
  tooltip.style = `left: ${left}px; top: ${beside(event.clientY, tooltip.offsetHeight, window.innerHeight)}px`;
}
