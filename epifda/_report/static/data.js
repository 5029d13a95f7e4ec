// The page's numbers, which arrive as compressed JSON, and small helpers. A place is
// known by its column, so `data.reported[place]` is its series.

export let data;
export const byId = (id) => document.getElementById(id);
export const all = (selector) => [...document.querySelectorAll(selector)];

export async function loadData() {
  const packed = atob(byId("payload").textContent);
  const bytes = Uint8Array.from(packed, (c) => c.charCodeAt(0));
  const stream = new Blob([bytes]).stream();
  data = await new Response(stream.pipeThrough(new DecompressionStream("gzip"))).json();
}

export function element(tag, content) {
  const made = document.createElement(tag);
  if (Array.isArray(content)) made.append(...content);
  else made.textContent = content;
  return made;
}

export const range = (from, to) =>
  Array.from({ length: to - from }, (_, i) => from + i);
export const largest = (values) => values.reduce((a, b) => Math.max(a, b ?? 0), 0);

// A message in the page's language. It must be given literally, for Python to find it.
export const say = (message, values = {}) =>
  data.messages[message].replace(/\{(\w+)\}/g, (_, name) => values[name]);
