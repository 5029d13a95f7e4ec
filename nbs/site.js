// What the book adds to Quarto's pages. styles.css has the appearance of each.

// Search ignores accents, and finds a query's words in any order.
// Quarto makes its index with window.Fuse, when the reader first searches.
function withoutAccents(text) {
  return text.normalize("NFD").replace(/\p{Mark}/gu, "");
}

// Fuse matches anywhere in a word. With these marks, "WIS" does not find "pointwise".
function withWordStarts(text) {
  return text.replace(/[a-z0-9]+/gi, "·$&");
}

// Besides Quarto's fields, a page's name counts: "cinlar" in 11_nhpp/cinlar.html.
const NAME_KEY = { name: "name", weight: 20 };
const CHARACTERS_BEFORE_MATCH = 30;

function fieldOf(section, [field]) {
  const text = field === "name" ? section.href.match(/(\w*)\.html/)[1] : section[field];
  return withWordStarts(withoutAccents(text ?? ""));
}

function fromNearMatch(text, word) {
  const match = withoutAccents(text).toLowerCase().indexOf(word.toLowerCase());
  const start = text.lastIndexOf(" ", match - CHARACTERS_BEFORE_MATCH);
  return start > 0 ? `…${text.slice(start)}` : text;
}

window.Fuse = class extends window.Fuse {
  constructor(sections, options) {
    const keys = [...options.keys, NAME_KEY];
    super(sections, { ...options, keys, getFn: fieldOf, useExtendedSearch: true });
  }

  search(query, options) {
    const words = withoutAccents(query).match(/[^\s"|]+/g) ?? [];
    const eachAsWritten = words.map((word) => `'${withWordStarts(word)}`).join(" ");
    return super.search(eachAsWritten, options).map(({ item }) => {
      const excerpt = fromNearMatch(item.text, words[0]);
      return { item: { ...item, text: excerpt } };
    });
  }
};

// On a phone, formulas that \qquad sets side by side go one below the other.
const PHONE = matchMedia("(max-width: 575px)"); // as in styles.css

function isComplete(tex) {
  const opened = tex.match(/\{|\\begin\b|\\left\b/g) ?? [];
  const closed = tex.match(/\}|\\end\b|\\right\b/g) ?? [];
  return opened.length === closed.length;
}

function stackFormulas(display) {
  const [, tex, tag] =
    display.textContent.match(/^\\\[(.*?)(\\tag\{.*?\})?\s*\\\]$/s) ?? [];
  const formulas = tex?.split("\\qquad") ?? [];
  if (formulas.length < 2 || !formulas.every(isComplete)) return;
  const lines = formulas.join("\\\\[1ex]");
  display.textContent = `\\[\\begin{gathered}${lines}\\end{gathered}${tag ?? ""}\\]`;
}

// On a phone, each row of a table of sentences becomes a block of labelled lines.
const SHORTEST_SENTENCE = 40; // characters
const MOST_COLUMNS_THAT_FIT = 2;

function stackIfWordy(table) {
  const headings = [...table.querySelectorAll("thead th")];
  const cells = [...table.querySelectorAll("td")];
  const isWordy = cells.some((cell) => cell.textContent.length >= SHORTEST_SENTENCE);
  if (!isWordy || headings.length <= MOST_COLUMNS_THAT_FIT) return;
  table.classList.add("stacks");
  for (const cell of cells) {
    cell.dataset.heading = headings[cell.cellIndex].textContent;
  }
}

// A formula, a table or a chart that is wider than the page says that it scrolls.
function noteScrolling(box) {
  const note = document.createElement("span");
  note.className = "scroll-note";
  const isChart = box.querySelector(":scope > img, .slider") !== null;
  note.textContent = isChart
    ? "Scroll sideways, or tap the chart to see it whole →"
    : "Scroll sideways for the rest →";
  note.hidden = true;
  box.after(note);

  const update = () => {
    note.hidden = box.scrollWidth <= box.clientWidth + 1;
  };
  // A formula is drawn later, and a solution has no size until it is opened.
  new ResizeObserver(update).observe(box);
  box.addEventListener("click", (event) => {
    if (isChart && event.target.closest("img, svg")) box.classList.toggle("whole");
    update();
  });
}

// MathJax cannot break a formula in a sentence, so a long one gets a line to itself.
async function setLongFormulasApart() {
  await window.MathJax?.startup.promise;
  const column = document.querySelector("main").getBoundingClientRect();
  const stickOut = [...document.querySelectorAll(".math.inline:not(table *)")].filter(
    (formula) => formula.getBoundingClientRect().right > column.right + 1,
  );
  for (const formula of stickOut) {
    formula.classList.add("long");
    noteScrolling(formula);
  }
}

const PROSE_TABLES =
  "main table:not(.cell-output-display:not(.cell-output-markdown) *)";
const OUTPUTS = "main .cell-output-display:not(.cell-output-markdown)";
if (PHONE.matches)
  document.querySelectorAll("main .math.display").forEach(stackFormulas);
document.querySelectorAll(PROSE_TABLES).forEach(stackIfWordy);
document
  .querySelectorAll(`main .math.display, ${PROSE_TABLES}, ${OUTPUTS}`)
  .forEach(noteScrolling);
window.addEventListener("load", setLongFormulasApart);
