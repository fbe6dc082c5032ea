// A table that scrolled would be cut at its edge, often inside a number. So one that is too wide
// is set tighter, and if that is not enough, each of its rows is stacked. See book.css.
"use strict";

(() => {
  // MathJax keeps a plain copy of each formula, so this is free of TeX.
  const words = (cell) => cell.textContent.trim();

  function room(text) {
    if (!text) return "none";
    if (text.length > 45 || /\S{26}/.test(text)) return "line";
    return text.length > 20 || /\S{14}/.test(text) ? "double" : "single";
  }

  // Headings are matched by position, since a cell may span several columns or rows.
  function label(table) {
    const headings = [...table.querySelectorAll("thead th")].filter(words);
    const spans = headings.map((heading) => heading.getBoundingClientRect());
    const cells = [...table.querySelectorAll("tbody :is(td, th)")];
    const boxes = cells.map((cell) => cell.getBoundingClientRect());
    cells.forEach((cell, k) => {
      const middle = (boxes[k].left + boxes[k].right) / 2;
      const above = headings.filter((_, h) => spans[h].left < middle && middle < spans[h].right);
      cell.dataset.label = above.map(words).join(", ");
      cell.dataset.room = room(words(cell));
    });
  }

  function fit(table) {
    const box = table.parentElement;
    const tooWide = () => box.scrollWidth > box.clientWidth;
    table.classList.remove("tight", "stacked");
    if (!box.clientWidth) return; // it is folded away
    table.classList.toggle("tight", tooWide());
    if (tooWide()) {
      label(table);
      table.classList.add("stacked");
    }
  }

  // No script runs at the paper's width, so the style sheet is told how narrow the table can go.
  function measure(table) {
    table.classList.add("tight", "narrowest");
    table.classList.remove("stacked");
    const ems = table.offsetWidth / parseFloat(getComputedStyle(table).fontSize);
    table.classList.remove("narrowest");
    if (ems) table.style.setProperty("--least-ems", 1.03 * ems);
  }

  const tables = () => document.querySelectorAll("article :is(.table-wrapper, .text_html) table");
  const fitAll = () => tables().forEach(fit);
  const afresh = () => (tables().forEach(measure), fitAll());
  addEventListener("DOMContentLoaded", afresh);
  addEventListener("load", () => window.MathJax?.startup?.promise.then(afresh));
  addEventListener("toggle", ({ target }) => target.querySelector("table") && afresh(), true);
  addEventListener("resize", fitAll);
  addEventListener("afterprint", fitAll);
})();
