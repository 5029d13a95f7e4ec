// The charts of the peak's timing and height.

import { byId, data, say } from "./data.js";
import { draw } from "./drawing.js";
import { amount, between, chance, day, period, spanOf } from "./numbers.js";

const MARGIN = 5; // periods shown beyond each end of the 95% interval

export function drawPeak(place) {
  byId("peak").hidden = !data.hasPeakCharts[place];
  if (!data.hasPeakCharts[place]) return;
  const timing = data.peakDates.map((date, index) => {
    const p = data.timing[place][index];
    const tip = { title: day(date), [say("Chance of the peak")]: chance(p) };
    return { ...period(date), chance: p, past: date < data.dates[data.now], tip };
  });
  const [first, last] = data.peakInterval[place];
  const bars = timing.slice(Math.max(first - MARGIN, 0), last + MARGIN + 1);
  draw("timing", { bars }, { span: spanOf(bars) });

  const [lowest, width] = data.heightBins[place];
  const heights = data.heights[place].map((p, index) => {
    const start = lowest + index * width;
    const last = data.counts ? start + width - 1 : start + width;
    const title = last === start ? amount(start) : between(start, last);
    return {
      start,
      end: start + width,
      chance: p,
      tip: { title, [say("Chance")]: chance(p) },
    };
  });
  draw("height", { bars: heights }, {});
}
