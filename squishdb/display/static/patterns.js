// A report's patterns: their table and panel, or the search among flows.

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const printable = (text) => Array.from(text, (character) => data.escapes[character] ?? character).join("");
const number = (value, digits = 0) => value.toLocaleString("en", { maximumFractionDigits: digits });
const counted = (count, noun) => `${number(count)} ${noun}${count === 1 ? "" : "s"}`;
// Rounded, but never to all or none.
const percent = (share) =>
  share > 0 && share <= 0.005 ? "<1%" : share >= 0.995 && share < 1 ? ">99%" : `${number(100 * share)}%`;
const hue = (id) => `hue${(id - 1) % 6}`;
const badge = (id) => html("span", { class: `badge ${hue(id)}` }, id);
const chip = (event, own) => html("span", { class: own ? "event own" : "event" }, printable(event));
const link = (label, onclick) => html("button", { type: "button", class: "plain link", onclick }, label);
const note = (...words) => html("p", { class: "note" }, words);

// `columns` maps each heading to the class of its cells.
function table(columns, rows) {
  const classes = Object.values(columns);
  const cells = (tag, row) => classes.map((name, i) => html(tag, { class: name }, row[i]));
  return html(
    "table",
    {},
    html("thead", {}, html("tr", {}, cells("th", Object.keys(columns)))),
    html("tbody", {}, rows.map((row) => html("tr", {}, cells("td", row)))),
  );
}

function markRow(container, index) {
  container.querySelectorAll("tbody tr").forEach((row, i) => row.setAttribute("aria-current", i === index));
}

const examples = new Map(); // for each pattern, its occurrences in the sample
for (const page of data.pages) {
  page.to = page.from + page.events.length - 1;
  page.occurrences = (page.occurrences ?? []).map(([id, start, end, ...positions]) => {
    const occurrence = { id, start, end, positions, page };
    if (!examples.has(id)) examples.set(id, []);
    if (start >= page.from) examples.get(id).push(occurrence);
    return occurrence;
  });
}

// The search's words. Those that stand together in an event's name, as "Admission IC", stay together.
function searched(patterns) {
  const phrases = [];
  for (const word of byId("search").value.toLowerCase().split(/\s+/).filter(Boolean)) {
    const longer = `${phrases.at(-1)} ${word}`;
    if (phrases.length && patterns.some(({ text }) => text.includes(longer))) phrases.splice(-1, 1, longer);
    else phrases.push(word);
  }
  return phrases;
}

function setUpFlows() {
  const flows = all(".glance").map((glance) => {
    const text = all("bdi", glance).map((name) => name.textContent.toLowerCase()).join("\n");
    return { text, glance, card: byId(`flow${glance.dataset.flow}`) };
  });
  const arrange = () => {
    const [words, by] = [searched(flows), byId("order").value];
    for (const { text, glance, card } of flows.toSorted((a, b) => b.glance.dataset[by] - a.glance.dataset[by])) {
      glance.hidden = card.hidden = !words.every((word) => text.includes(word));
      for (const each of [glance, card]) each.parentElement.append(each);
    }
    const found = flows.filter(({ card }) => !card.hidden).length;
    byId("matches").textContent = words.length ? `${number(found)} of ${counted(flows.length, "flow")}` : "";
  };
  on("input", "#search, #order", arrange);
  on("click", ".glance", (glance) => chooseFlow(glance.dataset.flow));
  for (const each of all("[data-examples]")) each.append(drawExamples(Number(each.dataset.examples)));
}

function chooseFlow(id) {
  byId(`flow${id}`).hidden = false;
  moveTo(byId(`flow${id}`));
}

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
  const words = searched(data.patterns);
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

function drawVariants({ id, top, variants, usage }) {
  if (!top) return null;
  const rows = top.map((variant) => [
    html("span", { class: `slots ${hue(id)}` }, variant.events.map((event) => chip(event, true))),
    number(variant.usage),
    percent(variant.usage / usage),
  ]);
  return [
    table({ Choice: "", Uses: "number", "Of uses": "number" }, rows),
    variants > top.length && note(`These are the most used of ${number(variants)} variants.`),
  ];
}

function drawSteps({ id, slots, steps }) {
  const rows = steps.map(([gaps, manyGaps, delay, longDelay], i) => [
    html("span", { class: `slots ${hue(id)}` }, drawSlot(slots[i + 1], 3)),
    `${number(gaps, 1)} (${number(manyGaps, 1)})`,
    delay && `${delay} (${longDelay})`,
  ]);
  const timed = steps.some((step) => step[2]);
  return [
    table({ "Step to": "", Gaps: "number", ...(timed && { Delay: "number" }) }, rows),
    note("In its uses, the median since the step before, and in brackets the 90th percentile."),
  ];
}

function drawExample(occurrence) {
  const { id, page, start, end, positions } = occurrence;
  const from = Math.max(page.from, start - 2);
  const to = Math.min(page.to, end + 2, from + 29);
  const events = page.events.slice(from - page.from, to - page.from + 1);
  return html(
    "li",
    { class: `slots ${hue(id)}` },
    link(printable(page.key), () => chooseSequence(page, start, occurrence)),
    from > 1 && html("i", {}, "…"),
    events.map((event, i) => chip(event, positions.includes(from + i))),
    to < page.length && html("i", {}, "…"),
  );
}

function drawExamples(id) {
  const found = examples.get(id) ?? [];
  if (!found.length) return note(`None is in this page's sample. squishdb show ${id} prints some.`);
  const spread = new Set([0, 1, 2].map((third) => found[Math.floor((third * found.length) / 3)]));
  return html("ul", { class: "examples" }, [...spread].map(drawExample));
}

function drawUsage({ usage, sequences, gaps, gain, containing }) {
  return note(
    `Used ${counted(usage, "time")} in ${counted(sequences, "sequence")}, with `,
    `${counted(gaps, "gap")}. Its gain is ${number(gain, 1)} bits.`,
    containing > sequences && ` In all, ${number(containing)} sequences contain it, with any events in between.`,
  );
}

function drawDetail(pattern) {
  list.chosen = pattern;
  markRow(byId("patterns"), list.rows.indexOf(pattern));
  replace(
    byId("detail"),
    html("h3", {}, `Pattern ${pattern.id}`),
    html("p", {}, drawSlots(pattern, Infinity, Infinity)),
    drawUsage(pattern),
    drawVariants(pattern),
    drawSteps(pattern),
    html("h4", {}, "Examples"),
    drawExamples(pattern.id),
  );
  byId("detail").scrollTop = 0;
}

function choosePattern(id) {
  drawDetail(data.patterns[id - 1]);
  moveTo(byId("detail"));
}

if (byId("flows")) setUpFlows();
if (byId("serial")) setUpPatterns();
