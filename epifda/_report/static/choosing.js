// Choosing a place. The focus follows, so that a reader with a keyboard arrives at the
// charts too.

import { all, byId, data, element } from "./data.js";
import { canDraw } from "./drawing.js";
import { drawPeak } from "./peak.js";
import { fillNumbers } from "./periods.js";
import { drawRecord } from "./record.js";
import { drawSeason } from "./season.js";

export let chosen;

export function choose(place) {
  chosen = place;
  for (const old of all(".chosen")) old.classList.remove("chosen");
  for (const part of all(`[data-place="${place}"]`)) {
    part.classList.add("chosen");
    if (part.tagName === "path") part.parentNode.append(part); // its outline on top
  }
  byId("place-name").textContent = data.names[place];
  const words = data.words[place].map((text) => element("li", text));
  byId("place-words").replaceChildren(...words);
  fillNumbers(place);
  if (canDraw("season")) drawSeason(place);
  if (canDraw("timing")) drawPeak(place);
  if (canDraw("record")) drawRecord(place);
}

export function visit(place) {
  choose(place);
  byId("place-name").focus({ preventScroll: true });
  byId("place").scrollIntoView();
}

export function visitClicked(event) {
  const part = event.target.closest("[data-place]");
  if (part) visit(Number(part.dataset.place));
}
