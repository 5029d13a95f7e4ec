// Numbers and dates as text. Dates are milliseconds. A period's bar or strip reaches
// half a period to either side of its date.

import { data } from "./data.js";

export const WHOLE = new Intl.NumberFormat("en", { maximumFractionDigits: 0 });
const FIGURES = new Intl.NumberFormat("en", { maximumSignificantDigits: 3 });
const DAY = 86400000;

export function amount(value) {
  const format = data.counts || value >= 100 ? WHOLE : FIGURES;
  return format.format(value) + data.sign;
}

export const between = (low, high) => `${amount(low)} to ${amount(high)}`;

export function chance(p) {
  if (p < 0.01) return "under 1%";
  return p > 0.99 ? "over 99%" : `${Math.round(100 * p)}%`;
}

const dateFormat = (options) =>
  new Intl.DateTimeFormat("en-GB", {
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
