// The season's chart.

import { byId, data, largest, range } from "./data.js";
import { draw } from "./drawing.js";
import { amount, spanOf } from "./numbers.js";
import { at, nowcastAt, periodRow } from "./periods.js";

// The same series, moved forward by whole years.
function earlierSeasons(place, rows) {
  return range(1, data.yearsShown + 1).flatMap((group) =>
    rows.map((row) => {
      const then = row - Math.round(group * data.year);
      const value = data.reported[place][then] ?? null;
      return { date: data.dates[row], value, group };
    }),
  );
}

// The fan starts from the last value, so that one period's forecast has some width.
function fanRows(place) {
  const fan = range(data.now, data.dates.length).map((row) => ({
    date: data.dates[row],
    ...at(data.forecast, place, row - data.now),
  }));
  if (fan[0].median === null) return fan; // nothing is claimed for the next period
  const last = data.now - 1;
  const { lower, median, upper } = nowcastAt(place, last);
  const value = median ?? data.reported[place][last];
  const keys = Object.keys(data.forecast);
  const root = Object.fromEntries(keys.map((key) => [key, value ?? fan[0][key]]));
  if (median != null) Object.assign(root, { lower95: lower, upper95: upper });
  return [{ date: data.dates[last], ...root }, ...fan];
}

// The peak is marked if it is still ahead, and falls within the periods shown.
function peakRows(place) {
  if (!data.peakMark[place]) return [];
  const [row, value] = data.peakMark[place];
  const date = data.peakDates[row];
  return data.dates.includes(date) ? [{ date, value }] : [];
}

function limitRows(place, rows) {
  return data.limits.flatMap((limits, group) =>
    rows.map((row) => {
      const value = limits[place][row - data.start];
      return { date: data.dates[row], value, group };
    }),
  );
}

// Thresholds that lie too close for a label each share one.
function limitNames(limits, top) {
  const labels = [];
  data.thresholds.forEach((name, rung) => {
    const first = limits.find((row) => row.group === rung && row.value !== null);
    const below = labels.at(-1);
    if (!first || first.value > top || data.isChannel) return;
    const text = `${name} ${amount(first.value)}`;
    if (below && first.value - below.value < top / 20) {
      Object.assign(below, { name: `${below.name}, ${text}`, value: first.value });
    } else labels.push({ name: text, value: first.value });
  });
  return labels;
}

let isClose = false;

// One wild season or the fan's far tail would leave this week flat on the floor. So the
// axis covers what was reported, the 80% band, the lowest threshold above those, and as
// much of the rest as fits in half as much again.
function axisTop({ periods, forecast, nowcast, earlier, limits, peak }) {
  const needed = largest([
    ...periods.flatMap((row) => [row.reported, row.later]),
    ...forecast.map((row) => row.upper80),
    ...nowcast.map((row) => row.upper),
    ...peak.map((row) => row.value),
  ]);
  const higher = limits.map((row) => row.value).filter((value) => value > needed);
  const next = higher.length && !isClose ? Math.min(...higher) : 0;
  const wanted = largest([
    ...forecast.map((row) => row.upper95),
    ...[...earlier, ...limits].map((row) => row.value),
  ]);
  const fitting = needed ? Math.min(wanted, 1.5 * needed) : wanted;
  return 1.08 * Math.max(needed, next, fitting) || 1;
}

export function drawSeason(place) {
  const rows = range(data.start, data.dates.length);
  const layers = {
    periods: rows.map((row) => periodRow(place, row)),
    forecast: fanRows(place),
    nowcast: range(data.nowcastStart, data.now).map((row) => ({
      date: data.dates[row],
      ...nowcastAt(place, row),
    })),
    earlier: earlierSeasons(place, rows),
    limits: limitRows(place, rows),
    peak: peakRows(place),
  };
  byId("peak-key").hidden = !layers.peak.length;
  const near = isClose ? data.dates.slice(...data.close) : data.dates;
  const inView = Object.fromEntries(
    Object.entries(layers).map(([name, rows]) => [
      name,
      rows.filter((row) => near.includes(row.date)),
    ]),
  );
  const top = axisTop(inView);
  const names = limitNames(inView.limits, top);
  draw("season", { ...layers, names }, { top, span: spanOf(inView.periods) });
}

export function setClose(wanted, place) {
  isClose = wanted;
  byId("close-view").setAttribute("aria-pressed", isClose);
  byId("whole-view").setAttribute("aria-pressed", !isClose);
  drawSeason(place);
}
