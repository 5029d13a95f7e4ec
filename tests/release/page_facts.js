// What test_pages.py wants to know of a page. It leaves the solutions open.
async () => {
  const main = document.querySelector("main") || document.body;
  const all = (selector) => [...main.querySelectorAll(selector)];
  const edges = (element) => element.getBoundingClientRect();
  const text = (element) => element.textContent;

  const open = all("details.solution[open], details.code-fold").length;
  all("details").forEach((details) => (details.open = true));
  await window.MathJax?.startup.promise;
  await document.fonts.ready;
  // The notes on scrolling follow a frame after the layout.
  await new Promise(requestAnimationFrame);
  await new Promise(requestAnimationFrame);

  const prose = main.cloneNode(true);
  const notProse = "pre, code, .math, svg, .cell-output, script, style";
  prose.querySelectorAll(notProse).forEach((element) => element.remove());

  const numbers = all("mjx-labels mjx-mtext");
  const coversFormula = (number) => {
    const formula = number.closest("mjx-container").querySelector("mjx-table mjx-itable");
    return edges(number).left < edges(formula).right;
  };
  const scrolls = (box) => box.scrollWidth > box.clientWidth + 1;
  const hasNote = (box) => box.nextElementSibling?.matches(".scroll-note:not([hidden])");
  const boxes = all(".math.display, table.table, .cell-output-display:not(.cell-output-markdown)");
  // MathJax writes a command that it does not know in red.
  const faults = "mjx-merror, mjx-mtext[style*='red'], .cell-output-error";

  return {
    open,
    prose: prose.textContent,
    directives: all("pre").filter((block) => /^#\|/m.test(text(block))).length,
    code: all("pre.sourceCode").flatMap((block) => text(block).split("\n")),
    maths: all(".math").length,
    rendered: all(".math > mjx-container").length,
    errors: all(faults).map((fault) => text(fault.closest(".math") ?? fault)),
    numbers: numbers.length,
    numbersOnFormulas: numbers.filter(coversFormula).map((n) => text(n.closest(".math"))),
    scrollUnannounced: boxes.filter((box) => scrolls(box) && !hasNote(box)).map(text),
    chartScales: all(".cell-output > img").map((img) => edges(img).width / img.naturalWidth),
    overflow: document.documentElement.scrollWidth - window.innerWidth,
  };
}
