// The table of patterns.

const ROWS_AT_A_TIME = 100;
const COLUMNS = [
  ["id", "#", ""],
  ["text", "Pattern", ""],
  ["length", "Length", "number wide"],
  ["usage", "Uses", "number"],
  ["sequences", "Sequences using it", "number wide"],
  ["gain", "Gain", "number"],
];
const list = { by: "gain", descending: true, limit: ROWS_AT_A_TIME, rows: [], chosen: null };

function drawSlot(events, most) {
  if (events.length === 1) return chip(events[0], true);
  const shown = events.slice(0, most).map((event, i) => [i > 0 && html("i", {}, " or "), chip(event, true)]);
  const rest = events.length > most && html("i", {}, ` or ${number(events.length - most)} more`);
  return html("span", { class: "choice" }, shown, rest);
}

function drawSlots({ id, slots }, mostSlots, mostChoices) {
  const rest = slots.length > mostSlots && html("i", {}, `and ${number(slots.length - mostSlots)} more`);
  const shown = slots.slice(0, mostSlots).map((events) => [drawSlot(events, mostChoices), " "]);
  return html("span", { class: `slots ${hue(id)}` }, shown, rest);
}

function drawPatterns() {
  const words = byId("search").value.toLowerCase().split(/\s+/).filter(Boolean);
  const order = (a, b) => (a[list.by] > b[list.by]) - (a[list.by] < b[list.by]);
  const found = data.patterns
    .filter((pattern) => words.every((word) => pattern.text.includes(word)))
    .sort((a, b) => (list.descending ? order(b, a) : order(a, b)));
  list.rows = found.slice(0, list.limit);
  const row = (pattern) =>
    html(
      "tr",
      { onclick: () => choosePattern(pattern.id), "aria-current": pattern === list.chosen },
      COLUMNS.map(([key, , name]) => {
        const button = { type: "button", class: "plain", "aria-label": `Pattern ${pattern.id}` };
        if (key === "id") return html("td", {}, html("button", button, badge(pattern.id)));
        return html("td", { class: name }, key === "text" ? drawSlots(pattern, 14, 4) : number(pattern[key]));
      }),
    );
  replace(byId("patterns").tBodies[0], list.rows.map(row));
  byId("matches").textContent = (words.length ? `${number(found.length)} of ` : "") + counted(data.patterns.length, "pattern");
  byId("more").hidden = found.length <= list.limit;
  COLUMNS.forEach(([key], i) => {
    const direction = key !== list.by ? "none" : list.descending ? "descending" : "ascending";
    byId("patterns").tHead.rows[0].cells[i].setAttribute("aria-sort", direction);
  });
}

function setUpPatterns() {
  for (const pattern of data.patterns) pattern.text = pattern.slots.flat().join("\n").toLowerCase();
  const sortBy = (key) => () => {
    list.descending = list.by === key ? !list.descending : key !== "id" && key !== "text";
    list.by = key;
    drawPatterns();
  };
  const heading = ([key, label, name]) =>
    html("th", { class: name }, html("button", { type: "button", class: "plain", onclick: sortBy(key) }, label));
  replace(byId("patterns").tHead, html("tr", {}, COLUMNS.map(heading)));
  byId("search").addEventListener("input", () => {
    list.limit = ROWS_AT_A_TIME;
    drawPatterns();
  });
  byId("more").addEventListener("click", () => {
    list.limit += ROWS_AT_A_TIME;
    drawPatterns();
    byId("patterns").tBodies[0].rows[list.limit - ROWS_AT_A_TIME].querySelector("button").focus();
  });
  // Enter moves the focus into the panel, and Escape brings it back to the table.
  byId("detail").addEventListener("keydown", ({ key }) => {
    if (key === "Escape") byId("patterns").querySelector('[aria-current="true"] button')?.focus();
  });
  drawPatterns();
  if (data.patterns.length) drawDetail(data.patterns[0]);
  else replace(byId("detail"), note("This run has no patterns."));
}
