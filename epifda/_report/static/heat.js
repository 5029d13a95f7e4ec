// The heat map. Below the lowest threshold, a cell's pale blue deepens as the value
// nears it. Without thresholds, it deepens towards that place's highest value.

import { visit } from "./choosing.js";
import { byId, data, largest, range, say } from "./data.js";
import { draw } from "./drawing.js";
import { amount, day, period, spanOf } from "./numbers.js";
import { nowcastAt } from "./periods.js";

const blue = (strength) => `rgba(0, 90, 142, ${strength})`;

function heatRow(place, row) {
  const rows = range(...data.close);
  const values = rows.map((index) =>
    index < data.now
      ? (nowcastAt(place, index).median ?? data.reported[place][index])
      : data.forecast.median[place][index - data.now],
  );
  const highest = largest(values) || 1;
  return rows.map((index, column) => {
    const value = values[column];
    const level = data.level[place][column];
    const kind = index < data.nowcastStart ? say("Reported") : say("Expected");
    const tip = {
      title: data.names[place],
      [say("Date")]: day(data.dates[index]),
      [kind]: value === null ? say("no report") : amount(value),
    };
    let colour = "white";
    if (level >= 0) {
      colour = data.colours[level];
      tip[say("Level")] = data.levels[level];
      const lowest = data.limits[0][place][index - data.start];
      if (level === 0 && lowest) colour = blue(0.04 + (0.2 * value) / lowest);
    } else if (value !== null && !data.levels.length) {
      colour = blue(0.06 + (0.94 * value) / highest);
    }
    return { ...period(data.dates[index]), row, place, colour, tip };
  });
}

export async function drawHeat(places) {
  const periods = data.dates.slice(...data.close).map(period);
  const now = [{ date: period(data.dates[data.now]).start }];
  const names = places.map((place) => data.names[place]);
  const nameWidth = byId("heat-chart").clientWidth / 4;
  const view = await draw(
    "heat",
    { cells: places.flatMap(heatRow), now },
    { places: names, nameWidth, span: spanOf(periods) },
    { height: places.length * (places.length > 12 ? 17 : 30) || 1 },
  );
  view.addEventListener("click", (_, item) => {
    if (item?.datum?.place !== undefined) visit(item.datum.place);
  });
}
