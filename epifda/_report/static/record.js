// The chart of earlier forecasts. The record may cover only a sample of the places. If
// the chosen one is not among them, the chart shows one that is, and its caption says
// which.

import { byId, data, largest, say } from "./data.js";
import { draw } from "./drawing.js";
import { amount, between, day, period, spanOf } from "./numbers.js";
import { at } from "./periods.js";

export function drawRecord(place) {
  const { places, dates, step, values } = data.record;
  const index = Math.max(places.indexOf(place), 0);
  const periods = dates.map((date, row) => {
    const then = at(values, index, row);
    const held = then.observed >= then.lower95 && then.observed <= then.upper95;
    const tip = {
      title: day(date),
      [say("Reported")]:
        then.observed === null ? say("no report") : amount(then.observed),
      [say("Forecast")]: amount(then.median),
      [say("95% interval")]: between(then.lower95, then.upper95),
    };
    const outcome = { [held ? "held" : "missed"]: then.observed };
    return { ...period(date), ...then, ...outcome, group: Math.floor(row / step), tip };
  });
  const names = { place: data.names[places[index]], chosen: data.names[place] };
  byId("record-place").textContent =
    places[index] === place
      ? say("Earlier forecasts for {place}", names)
      : say("Earlier forecasts for {place} ({chosen} was not replayed)", names);
  const top = 1.05 * largest(periods.flatMap((row) => [row.observed, row.upper95]));
  draw("record", { periods }, { top: top || 1, span: spanOf(periods) });
}
