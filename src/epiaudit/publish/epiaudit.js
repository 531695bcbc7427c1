// What the site does in a browser. Every page can be read without it.

// A link to a finding opens its row, and any fold around it.
function openTarget() {
  const target = document.getElementById(decodeURIComponent(location.hash.slice(1)));
  for (let fold = target?.closest("details"); fold; fold = fold.parentElement.closest("details")) fold.open = true;
  target?.scrollIntoView({ behavior: "instant" });
}

// A table that is wider than the page gives each row a block of its own, with the columns' names.
function fitTables() {
  for (const table of document.querySelectorAll("article table")) {
    table.classList.remove("stacked");
    const edge = table.closest("article").getBoundingClientRect().right;
    if (table.getBoundingClientRect().right <= edge + 1 && table.offsetWidth <= table.parentElement.clientWidth + 1) continue;
    table.classList.add("stacked");
    const names = table.querySelectorAll("thead th");
    for (const cell of table.querySelectorAll("td:not(.named)")) {
      const name = document.createElement("div"), content = document.createElement("div");
      name.className = "column-name";
      name.innerHTML = names[cell.cellIndex]?.innerHTML ?? "";
      cell.classList.toggle("blank", !cell.textContent.trim());
      cell.classList.add("named");
      content.append(...cell.childNodes);
      cell.append(name, content);
    }
  }
}

// A formula that is wider than the page says so, since a phone shows no scroll bar.
function markScrolling() {
  for (const formula of document.querySelectorAll("article .formula")) {
    formula.classList.toggle("scrolls", formula.scrollWidth > formula.clientWidth + 8);
  }
}

function fitPage() {
  fitTables();
  markScrolling();
}

// A line may break on either side of a formula. So a minus sign, a bracket or a full stop is tied to it.
function tieToFormulas() {
  for (const formula of document.querySelectorAll("article span.math")) {
    const before = formula.previousSibling?.data?.match(/(\S+|[−+] )$/), after = formula.nextSibling?.data?.match(/^\S+/);
    if (!before && !after) continue;
    if (before) formula.previousSibling.data = before.input.slice(0, before.index);
    if (after) formula.nextSibling.data = after.input.slice(after[0].length);
    const tied = document.createElement("span");
    tied.className = "tied";
    formula.replaceWith(tied);
    tied.append(before?.[0] ?? "", formula, after?.[0] ?? "");
  }
}

// The list of all findings, by paper and by verdict.
function filterFindings(form) {
  const rows = [...document.querySelectorAll("article section section tbody tr")];
  for (const row of rows) {
    const page = row.querySelector("a").pathname, verdict = row.querySelector(".verdict, .remark-label").textContent;
    const fitsPaper = !form.paper.value || page.endsWith(`/${form.paper.value}.html`);
    row.hidden = !fitsPaper || !["", verdict].includes(form.verdict.value);
  }
  for (const section of document.querySelectorAll("article section section")) {
    section.hidden = !section.querySelector("tbody tr:not([hidden])");
  }
  form.querySelector("output").value = `${rows.filter(row => !row.hidden).length} of ${rows.length} rows`;
  fitTables();
}

// A preview in the search results leaves out code, and gives a symbol by its name.
function previewProseOnly() {
  const asText = Search.htmlToText;
  Search.htmlToText = (source, anchor) => {
    const page = new DOMParser().parseFromString(source, "text/html");
    page.querySelectorAll("pre, details.tex, details.hide, .formula, .figure-files").forEach(part => part.remove());
    page.querySelectorAll("br, .verdict, .flag, .place").forEach(part => part.after(" "));
    for (const formula of page.querySelectorAll(".math")) {
      const tex = formula.textContent.replace(/\\[()]|\\displaystyle/g, "").replaceAll("\\lt", "<").replaceAll("\\gt", ">");
      const isShort = tex.length < 30 && !/\\(frac|left|big|sqrt|times)/.test(tex);
      formula.replaceWith(isShort ? tex.replace(/[\\{}]|_(?=\{?\d)/g, "") : "…");
    }
    return asText(page.documentElement.outerHTML, anchor);
  };
}

document.addEventListener("DOMContentLoaded", () => {
  if (typeof Search !== "undefined") previewProseOnly();
  tieToFormulas();
  document.querySelectorAll("a.btn-download-source-button").forEach(link => (link.download = ""));
  const form = document.querySelector("form.filter");
  form?.addEventListener("change", () => filterFindings(form));
});

window.addEventListener("load", async () => {
  await window.MathJax?.startup?.promise; // it moves everything
  await document.fonts.ready;
  const form = document.querySelector("form.filter");
  if (form) filterFindings(form);
  fitPage();
  openTarget();
  document.addEventListener("toggle", fitPage, true);
});
// On a phone the menus cover the page, so one closes when a link in it is followed.
document.addEventListener("click", event => event.target.closest("a[href]")?.closest("dialog")?.close());
window.addEventListener("hashchange", openTarget);
window.addEventListener("resize", fitPage);
