// Wires the controls, and shows the first place. A change of width redraws the charts.
// A change of height does not: phones make one at every scroll.

import { choose, chosen, visit, visitClicked } from "./choosing.js";
import { all, byId, loadData } from "./data.js";
import { drawing } from "./drawing.js";
import { setClose } from "./season.js";
import { matching, placeOf, showAll, showRows, sortBy, step } from "./table.js";

function on(id, event, action) {
  byId(id)?.addEventListener(event, action);
}

function afterPause(action) {
  let timer;
  return () => {
    clearTimeout(timer);
    timer = setTimeout(action, 120);
  };
}

function listen() {
  on("places", "click", visitClicked);
  on("map", "click", visitClicked);
  on("search", "input", showRows);
  on("search", "keydown", (event) => {
    if (event.key !== "Enter" || !matching().length) return;
    visit(placeOf(matching()[0]));
  });
  on("more", "click", showAll);
  on("previous", "click", () => step(-1));
  on("next", "click", () => step(1));
  on("whole-view", "click", () => setClose(false, chosen));
  on("close-view", "click", () => setClose(true, chosen));
  for (const button of all("#places thead button")) {
    button.addEventListener("click", () => sortBy(button.parentNode));
  }
  let width = innerWidth;
  addEventListener(
    "resize",
    afterPause(() => {
      if (innerWidth === width) return;
      width = innerWidth;
      choose(chosen);
      showRows();
    }),
  );
}

async function start() {
  await loadData();
  listen();
  showRows();
  document.documentElement.classList.add("ready");
  choose(placeOf(all("#places [data-place]")[0]));
  await drawing;
  document.documentElement.classList.add("drawn");
}

start();
