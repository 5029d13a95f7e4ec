// The charts of the peak's timing and height.

import { byId, data, largest } from "./data.js";
import { draw } from "./drawing.js";
import { amount, between, chance, day, period, spanOf } from "./numbers.js";

export function drawPeak(place) {
  const isOver = largest(data.timing[place]) > 0.99 && data.heights[place][0] > 0.99;
  byId("peak").hidden = isOver; // two charts of one bar each would say nothing
  if (isOver) return;
  const timing = data.peakDates.map((date, index) => {
    const p = data.timing[place][index];
    const tip = { title: day(date), "Chance of the peak": chance(p) };
    return { ...period(date), chance: p, past: date < data.dates[data.now], tip };
  });
  const likely = (row) => row.chance > 0.003;
  const from = Math.max(timing.findIndex(likely) - 3, 0);
  const bars = timing.slice(from, timing.findLastIndex(likely) + 4);
  draw("timing", { bars }, { span: spanOf(bars) });

  const [lowest, width] = data.heightBins[place];
  const heights = data.heights[place].map((p, index) => {
    const start = lowest + index * width;
    const last = data.counts ? start + width - 1 : start + width;
    const title = last === start ? amount(start) : between(start, last);
    return { start, end: start + width, chance: p, tip: { title, Chance: chance(p) } };
  });
  draw("height", { bars: heights }, {});
}
