// To draw is to copy a chart's design, give it rows and parameters, and hand it to
// Vega. Drawings wait for each other, so a quick reader always ends up seeing the last
// place chosen.

import { byId, data, say } from "./data.js";

const views = {};
export let drawing = Promise.resolve();

async function embed(name, datasets, values, extra) {
  const box = byId(`${name}-chart`);
  const labels = new Map([
    ["<unit>", data.label],
    ["<chance>", say("chance")],
    ["<reported>", say("reported")],
    ["<forecast>", say("median forecast")],
  ]);
  const spec = JSON.parse(
    JSON.stringify(data.designs[name]),
    (_, value) => labels.get(value) ?? value,
  );
  spec.params = [
    ...Object.entries(values).map(([name, value]) => ({ name, value })),
    ...(spec.params ?? []),
  ];
  Object.assign(spec, { datasets, width: box.clientWidth - 12 }, extra);
  box.style.minHeight = `${box.offsetHeight}px`; // so that the page does not jump
  views[name]?.finalize();
  views[name] = await vegaEmbed(box, spec, { renderer: "svg", actions: false });
  box.style.minHeight = "";
  return views[name].view;
}

export function draw(name, datasets, values, extra = {}) {
  const drawn = drawing.then(() => embed(name, datasets, values, extra));
  drawing = drawn.catch(reportError);
  return drawn;
}

export const canDraw = (name) => byId(`${name}-chart`) !== null;
