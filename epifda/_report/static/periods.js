// What hovering over a period says. The same facts fill a table under the chart, for
// those without a mouse. Rows count along `data.dates`: those before `data.now` are
// reported, and the rest are forecast.

import { byId, data, element, range, say } from "./data.js";
import { amount, between, chance, day, period } from "./numbers.js";

export function at(arrays, place, index) {
  const entries = Object.entries(arrays);
  return Object.fromEntries(entries.map(([key, rows]) => [key, rows[place]?.[index]]));
}

export const nowcastAt = (place, row) =>
  at(data.nowcast, place, row - data.nowcastStart);

function reportedFacts(place, row) {
  const value = data.reported[place][row];
  const facts = {
    [say("Reported")]: value === null ? say("no report") : amount(value),
  };
  const expected = nowcastAt(place, row);
  if (expected.median != null) {
    facts[say("Expected when complete")] = amount(expected.median);
    facts[say("95% interval")] = between(expected.lower, expected.upper);
  }
  return facts;
}

function forecastFacts(place, row) {
  const ahead = row - data.now;
  const fan = at(data.forecast, place, ahead);
  const isWithheld = fan.median === null;
  const facts = {
    [say("Forecast")]: isWithheld ? say("no report is due") : amount(fan.median),
    [say("50% interval")]: isWithheld ? "-" : between(fan.lower50, fan.upper50),
    [say("95% interval")]: isWithheld ? "-" : between(fan.lower95, fan.upper95),
  };
  data.thresholds.forEach((name, rung) => {
    const p = data.passing[rung][place][ahead];
    facts[say("Above {name}", { name })] = p === null ? "-" : chance(p);
  });
  return facts;
}

export function periodRow(place, row) {
  const isPast = row < data.now;
  const later = isPast ? null : data.later[place][row - data.now];
  const facts = (isPast ? reportedFacts : forecastFacts)(place, row);
  if (later !== null) facts[say("Reported later")] = amount(later);
  return {
    ...period(data.dates[row]),
    reported: isPast ? data.reported[place][row] : null,
    later,
    tip: { title: day(data.dates[row]), ...facts },
  };
}

export function fillNumbers(place) {
  const rows = range(data.now, data.dates.length).map((row) => ({
    [say("Date")]: day(data.dates[row]),
    ...forecastFacts(place, row),
  }));
  const line = (tag, texts) =>
    element(
      "tr",
      texts.map((text) => element(tag, text)),
    );
  byId("numbers").replaceChildren(
    element("thead", [line("th", Object.keys(rows[0]))]),
    element(
      "tbody",
      rows.map((row) => line("td", Object.values(row))),
    ),
  );
}
