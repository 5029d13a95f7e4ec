// The table of places. Each cell carries the number to sort by. Cells without one go
// last, and a third click on a heading restores the order of urgency. The search
// ignores case and accents.

import { choose, chosen } from "./choosing.js";
import { all, byId, data, say } from "./data.js";
import { canDraw } from "./drawing.js";
import { drawHeat } from "./heat.js";
import { WHOLE } from "./numbers.js";

const PAGE = 30;
const MOST_HEAT_ROWS = 100;
const byUrgency = all("#places tbody:not(.apart) tr");
const apart = all("#places .apart [data-place]"); // never sorted or folded
let ordered = byUrgency;
let limit = PAGE;

export const placeOf = (row) => Number(row.dataset.place);
const plain = (text) => text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase();

export function matching() {
  const query = plain(byId("search")?.value.trim() ?? "");
  const rows = [...ordered, ...apart];
  return rows.filter((row) => plain(data.names[placeOf(row)]).includes(query));
}

export function showRows() {
  const found = matching();
  const shown = new Set(found.filter((row, at) => at < limit || apart.includes(row)));
  const rows = [...byUrgency, ...apart];
  for (const row of rows) row.toggleAttribute("hidden", !shown.has(row));
  byId("more").hidden = shown.size === found.length;
  const counts = {
    count: WHOLE.format(shown.size),
    total: WHOLE.format(rows.length),
  };
  const text = found.length
    ? say("Showing {count} of {total} places.", counts)
    : say("No place has that name.");
  byId("shown").textContent = shown.size === rows.length ? "" : text;
  if (canDraw("heat")) drawHeat([...shown].slice(0, MOST_HEAT_ROWS).map(placeOf));
}

function comparison(column, sign) {
  const collator = new Intl.Collator(undefined, { numeric: true });
  const name = (row) => data.names[placeOf(row)];
  const key = (row) => sign * Number(row.cells[column].dataset.key ?? sign * Infinity);
  if (column === 0) return (a, b) => sign * collator.compare(name(a), name(b));
  return (a, b) => key(a) - key(b) || 0;
}

export function sortBy(heading) {
  const cycle = ["descending", "ascending"];
  if (heading.matches(".name, .peak")) cycle.reverse();
  const order = cycle[cycle.indexOf(heading.getAttribute("aria-sort")) + 1];
  for (const old of all("#places [aria-sort]")) old.removeAttribute("aria-sort");
  ordered = [...byUrgency];
  if (order) {
    heading.setAttribute("aria-sort", order);
    ordered.sort(comparison(heading.cellIndex, order === "ascending" ? 1 : -1));
  }
  byId("places").tBodies[0].append(...ordered);
  showRows();
}

export function showAll() {
  limit = Infinity;
  showRows();
}

export function step(by) {
  const places = matching().map(placeOf);
  if (places.length) choose(places.at((places.indexOf(chosen) + by) % places.length));
}
