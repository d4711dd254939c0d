// The search box of the pages that `segue doc` writes.

/** @typedef {[name: string, kind: string, module: string, url: string, declaration: string, summary: string]} Row */

(() => {
  const MOST_SHOWN = 60;
  const rows = /** @type {{ segueIndex: Row[] }} */ (/** @type {unknown} */ (window)).segueIndex;
  const box = /** @type {HTMLInputElement} */ (document.getElementById("site-search"));
  const home = /** @type {HTMLAnchorElement} */ (document.getElementById("site-home"));
  const results = /** @type {HTMLElement} */ (document.getElementById("site-results"));
  const page = /** @type {HTMLElement} */ (document.getElementById("site-page"));

  /**
   * Lower is better, and -1 is no match.
   * @param {Row} row
   * @param {string} query
   * @returns {number}
   */
  function rank(row, query) {
    const [name = "", , module, , declaration, summary] = row.map((field) => field.toLowerCase());
    const qualified = `${module}.${name}`;
    const everything = `${qualified} ${declaration} ${summary}`;
    return [
      name === query || module === query || `/${qualified}`.endsWith(`/${query}`),
      name.startsWith(query),
      name.includes(query),
      qualified.includes(query),
      query.split(/\s+/).every((word) => everything.includes(word)),
    ].indexOf(true);
  }

  /**
   * @template {keyof HTMLElementTagNameMap} Tag
   * @param {Tag} tag
   * @param {...(string | Node)} contents
   * @returns {HTMLElementTagNameMap[Tag]}
   */
  function element(tag, ...contents) {
    const made = document.createElement(tag);
    made.append(...contents);
    return made;
  }

  /**
   * @param {Row} row
   * @returns {HTMLElement}
   */
  function result([name, kind, module, url, declaration, summary]) {
    const link = element("a", kind === "module" ? module : `${module}.${name}`);
    link.href = new URL(url, home.href).href;
    link.addEventListener("click", () => search(""));
    return element("li", link, element("code", declaration), element("span", summary));
  }

  /** @param {string} text */
  function search(text) {
    const query = text.trim().toLowerCase();
    if (box.value !== text) box.value = text;
    page.hidden = query !== "";
    results.hidden = query === "";
    if (query !== "") window.scrollTo(0, 0);
    const ranked = query === "" ? [] : rows.map((row) => ({ row, rank: rank(row, query) }));
    const found = ranked.filter((it) => it.rank >= 0).sort((one, other) => one.rank - other.rank);
    results.replaceChildren(...found.slice(0, MOST_SHOWN).map((it) => result(it.row)));
    if (found.length === 0) results.append(element("li", `Nothing matches “${text}”.`));
  }

  box.addEventListener("input", () => search(box.value));
  box.addEventListener("keydown", (event) => {
    if (event.key === "Enter") results.querySelector("a")?.click();
  });
  document.addEventListener("keydown", (event) => {
    if (event.key === "Escape") search("");
    if (event.key === "/" && document.activeElement !== box) {
      event.preventDefault();
      box.focus();
    }
  });
})();
