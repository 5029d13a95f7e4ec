// Numbers and dates as text. Dates are milliseconds. A period's bar or strip reaches
// half a period to either side of its date.

import { data, say } from "./data.js";

const LOCALE = document.documentElement.lang;
export const WHOLE = new Intl.NumberFormat(LOCALE, { maximumFractionDigits: 0 });
const FIGURES = new Intl.NumberFormat(LOCALE, { maximumSignificantDigits: 3 });
const PERCENT = new Intl.NumberFormat(LOCALE, { style: "percent" });
const DAY = 86400000;

export function amount(value) {
  const format = data.counts || value >= 100 ? WHOLE : FIGURES;
  return format.format(value) + data.sign;
}

export const between = (low, high) =>
  say("{lower} to {upper}", { lower: amount(low), upper: amount(high) });

// A percentage that is never rounded to a certainty.
export function chance(p) {
  const shown = Math.min(Math.max(p, 0.01), 0.99);
  const percent = PERCENT.format(shown);
  if (shown > p) return say("under {percent}", { percent });
  return shown < p ? say("over {percent}", { percent }) : percent;
}

const dateFormat = (options) =>
  new Intl.DateTimeFormat(LOCALE, {
    timeZone: "UTC",
    month: "short",
    year: "numeric",
    ...options,
  });
const MONTHS = dateFormat({});
const DAYS = dateFormat({ day: "numeric" });
export const day = (date) => (data.monthly ? MONTHS : DAYS).format(date);

export function period(date) {
  const half = (data.monthly ? 15.25 : 3.5) * DAY;
  return { date, start: date - half, end: date + half };
}

export const spanOf = (periods) => [periods[0].start, periods.at(-1).end];
