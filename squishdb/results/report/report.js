"use strict";
// Draws the report from the JSON in #data. Users' text only ever enters the page as text nodes.

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const ROWS_AT_A_TIME = 100;
const ROW = 26; // the height of a drawn event; --row in the style sheet
const LANE = 14;

// Building blocks

function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (value != null) element.setAttribute(name, value);
  }
  for (const child of children.flat(Infinity)) if (child || child === 0) element.append(child);
  return element;
}
const html = (tag, attributes, ...children) => fill(document.createElement(tag), attributes, children);
const svg = (tag, attributes, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

function replace(element, ...children) {
  element.replaceChildren();
  fill(element, {}, children);
}

const printable = (text) =>
  text.replace(/[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]/g, (character) => {
    const code = character.charCodeAt(0);
    return code < 256 ? `\\x${code.toString(16).padStart(2, "0")}` : `\\u${code.toString(16)}`;
  });
const number = (value, digits = 0) => value.toLocaleString("en", { maximumFractionDigits: digits });
const counted = (count, noun) => `${number(count)} ${noun}${count === 1 ? "" : "s"}`;
const percent = (share) => `${number(100 * share)}%`;
const hue = (id) => `hue${(id - 1) % 6}`;
const badge = (id) => html("span", { class: `badge ${hue(id)}` }, id);
const chip = (event, own) => html("span", { class: own ? "event own" : "event" }, printable(event));
const link = (label, onclick) => html("button", { type: "button", class: "plain link", onclick }, label);
const note = (...words) => html("p", { class: "note" }, words);

function duration(seconds) {
  if (seconds == null) return "";
  const units = [["d", 86400, 2], ["h", 3600, 2], ["min", 60, 2], ["s", 1, 1], ["ms", 0.001, 0.001]];
  const found = units.find(([, size, least]) => Math.abs(seconds) >= size * least);
  return found ? `${number(seconds / found[1], 1)} ${found[0]}` : "0 s";
}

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

function moveTo(panel) {
  panel.focus({ preventScroll: true });
  panel.scrollIntoView({ block: "nearest" });
}

// The data, indexed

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
for (const pattern of data.patterns) pattern.text = pattern.slots.flat().join("\n").toLowerCase();
const strangest = data.pages.filter((page) => page.strange).sort((a, b) => a.strange - b.strange);

// Gain over time

function ticks(most) {
  const power = 10 ** Math.floor(Math.log10(most / 4));
  const step = [1, 2, 5, 10].find((factor) => factor * power * 4 >= most) * power;
  return Array.from({ length: Math.ceil(most / step) + 1 }, (_, i) => i * step);
}

function drawHistory() {
  const last = data.history.at(-1);
  if (!last || last[3] < 1) return;
  const [unit, size] = last[1] > 7200 ? ["h", 3600] : last[1] > 180 ? ["min", 60] : ["s", 1];
  const times = ticks(last[1] / size);
  const gains = ticks(Math.max(...data.history.map((row) => row[3])));
  const x = (time) => 62 + (390 * time) / times.at(-1);
  const y = (gain) => 150 - (140 * gain) / gains.at(-1);
  const label = `The gain rose to ${number(last[3])} bits in ${duration(last[1])}.`;
  const short = (gain) => gain.toLocaleString("en", { notation: "compact", maximumFractionDigits: 1 });
  const points = [[0, 0, 0, 0], ...data.history].map((row) => [x(row[1] / size), y(row[3])]);
  byId("history").hidden = false;
  byId("history").append(
    svg(
      "svg",
      { viewBox: "0 0 480 174", role: "img", "aria-label": label },
      gains.map((gain) => [
        svg("line", { x1: x(0), x2: x(times.at(-1)), y1: y(gain), y2: y(gain) }),
        svg("text", { x: x(0) - 6, y: y(gain) + 4, "text-anchor": "end" }, `${short(gain)} bits`),
      ]),
      times.map((time) =>
        svg("text", { x: x(time), y: 169, "text-anchor": "middle" }, `${number(time, 3)} ${unit}`),
      ),
      svg("polyline", { points: points.join(" ") }),
      data.history.map(([iteration, , patterns, gain], i) => {
        const [cx, cy] = points[i + 1];
        const words = `Iteration ${iteration}: ${counted(patterns, "pattern")}, ${number(gain)} bits`;
        return svg("circle", { cx, cy, r: 3.5 }, svg("title", {}, words));
      }),
    ),
  );
}

// The table of patterns

const COLUMNS = [
  ["id", "#", ""],
  ["text", "Pattern", ""],
  ["length", "Length", "number wide"],
  ["usage", "Uses", "number"],
  ["sequences", "Sequences", "number wide"],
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
}

// One pattern

function drawVariants({ id, top, variants, usage }) {
  if (!top) return null;
  const rows = top.map((variant) => [
    html("span", { class: `slots ${hue(id)}` }, variant.events.map((event) => chip(event, true))),
    number(variant.usage),
    percent(variant.usage / usage),
  ]);
  return [
    table({ Choice: "", Uses: "number", Share: "number" }, rows),
    variants > top.length && note(`These are the most used of ${number(variants)} variants.`),
  ];
}

function drawSteps({ id, slots, steps }) {
  const rows = steps.map(([gaps, manyGaps, seconds, manySeconds], i) => [
    html("span", { class: `slots ${hue(id)}` }, drawSlot(slots[i + 1], 3)),
    `${number(gaps, 1)} (${number(manyGaps, 1)})`,
    seconds != null && `${duration(seconds)} (${duration(manySeconds)})`,
  ]);
  const timed = steps.some((step) => step[2] != null);
  return [
    table({ "Step to": "", Gaps: "number", ...(timed && { Delay: "number" }) }, rows),
    note("The median since the step before, and in brackets the 90th percentile."),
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

function drawDetail(pattern) {
  const { id, usage, sequences, gaps, gain } = pattern;
  const found = examples.get(id) ?? [];
  const spread = [...new Set([0, 1, 2].map((third) => found[Math.floor((third * found.length) / 3)]))];
  list.chosen = pattern;
  markRow(byId("patterns"), list.rows.indexOf(pattern));
  replace(
    byId("detail"),
    html("h3", {}, `Pattern ${id}`),
    html("p", {}, drawSlots(pattern, Infinity, Infinity)),
    note(
      `Used ${counted(usage, "time")} in ${counted(sequences, "sequence")}, with `,
      `${counted(gaps, "gap")}. Its gain is ${number(gain, 1)} bits.`,
    ),
    drawVariants(pattern),
    drawSteps(pattern),
    html("h4", {}, "Examples"),
    found.length
      ? html("ul", { class: "examples" }, spread.map(drawExample))
      : note(`None is in this page's sample. squishdb show ${id} prints some.`),
  );
  byId("detail").scrollTop = 0;
}

function choosePattern(id) {
  drawDetail(data.patterns[id - 1]);
  moveTo(byId("detail"));
}

// One sequence

// Gives each occurrence the first lane that is free, and returns the number of lanes.
function assignLanes(occurrences) {
  const ends = [];
  for (const occurrence of occurrences) {
    const free = ends.findIndex((end) => end < occurrence.start);
    occurrence.lane = free < 0 ? ends.length : free;
    ends[occurrence.lane] = occurrence.end;
  }
  return ends.length;
}

function drawLanes(page, pos, own, lanes) {
  const x = ({ lane }) => LANE * (lane + 0.5);
  const line = (occurrence) => {
    const top = occurrence.start < pos ? 0 : ROW / 2;
    const bottom = occurrence.end > pos ? ROW : ROW / 2;
    return svg("path", { class: hue(occurrence.id), d: `M${x(occurrence)} ${top}V${bottom}` });
  };
  return svg(
    "svg",
    { width: LANE * lanes + 8, "aria-hidden": true },
    page.occurrences.filter(({ start, end }) => start <= pos && pos <= end).map(line),
    own && [
      svg("path", { class: `tie ${hue(own.id)}`, d: `M${x(own)} ${ROW / 2}H${LANE * lanes + 8}` }),
      svg("circle", { class: hue(own.id), cx: x(own), cy: ROW / 2, r: 5.5 }),
    ],
  );
}

function patternButton(id) {
  if (id > data.patterns.length) return badge(id);
  const attributes = { type: "button", class: "plain", "aria-label": `Pattern ${id}` };
  return html("button", { ...attributes, onclick: () => choosePattern(id) }, badge(id));
}

function drawCost(page, pos) {
  const bits = page.costs[pos - page.from];
  const mark = page.unseen?.includes(pos) ? " new" : page.costly?.includes(pos) ? " costly" : "";
  const bar = html("span", { class: "bar", style: `--bits: ${Math.min(bits, 20)}` });
  return html("span", { class: mark ? "costly" : "soft" }, bar, bits.toFixed(1), mark);
}

function drawEvents(page, lit) {
  const lanes = assignLanes(page.occurrences);
  const owners = new Map(page.occurrences.flatMap((own) => own.positions.map((pos) => [pos, own])));
  const clock = (ms) => new Date(page.time + ms).toISOString().slice(0, 19).replace("T", " ");
  const rows = page.events.map((event, i) => {
    const [pos, own] = [page.from + i, owners.get(page.from + i)];
    return [
      pos,
      drawLanes(page, pos, own, lanes),
      html("span", { class: own && hue(own.id), title: printable(event) }, chip(event, own)),
      own && (own.positions[0] === pos ? patternButton(own.id) : html("span", { class: "soft" }, own.id)),
      drawCost(page, pos),
      page.ms?.[i] != null && clock(page.ms[i]),
    ];
  });
  const columns = { "#": "number soft", "": "lanes", Event: "", Pattern: "owner", Bits: "" };
  const drawing = table({ ...columns, ...(page.ms && { Time: "number soft wide" }) }, rows);
  const light = (occurrence) =>
    [...drawing.tBodies[0].rows].forEach((row, i) =>
      row.classList.toggle("lit", occurrence != null && owners.get(page.from + i) === occurrence),
    );
  const follow = ({ target }) => light(owners.get(page.from + target.closest("tr")?.sectionRowIndex));
  light(lit);
  fill(drawing.tBodies[0], { onmouseover: follow, onfocusin: follow, onmouseleave: () => light(lit) }, []);
  return fill(drawing, { class: "drawing" }, []);
}

function drawPager(page) {
  if (page.events.length === page.length) return null;
  const others = data.pages.filter((other) => other.key === page.key);
  const step = (label, other) => other && [" ", link(label, () => chooseSequence(other))];
  return note(
    `These are positions ${number(page.from)} to ${number(page.to)}.`,
    step("Earlier", others[others.indexOf(page) - 1]),
    step("Later", others[others.indexOf(page) + 1]),
  );
}

// Scrolls to position `pos`, and highlights the occurrence `lit`.
function drawSequence(page, pos = page.from, lit = null) {
  const panel = byId("sequence");
  markRow(byId("strangest"), strangest.findIndex(({ key }) => key === page.key));
  replace(
    panel,
    html("h3", {}, `Sequence ${printable(page.key)}`),
    note(
      `${counted(page.length, "event")}, ${percent(page.covered)} in patterns. It takes `,
      `${number(page.bits, 1)} bits, and its anomaly is ${number(page.anomaly, 1)}.`,
    ),
    drawPager(page),
    drawEvents(page, lit),
  );
  panel.scrollTop = pos - page.from > 12 ? ROW * (pos - page.from) : 0;
}

function chooseSequence(page, pos, lit) {
  drawSequence(page, pos, lit);
  moveTo(byId("sequence"));
}

// The page to open with: one that fits the panel and shows the best patterns, interleaved if any is.
function showcase() {
  const merit = ({ from, events, occurrences }) => {
    if (from > 1) return 0;
    const ids = [...new Set(occurrences.map(({ id }) => id))];
    const weight = ids.reduce((sum, id) => sum + 1 / Math.sqrt(id), 0);
    return (weight * Math.min(assignLanes(occurrences), 2)) / Math.max(events.length, 16) ** 2;
  };
  return data.pages.map((page) => [merit(page), page]).reduce((a, b) => (b[0] > a[0] ? b : a))[1];
}

function setUpSequences() {
  const row = (page) => {
    const peak = page.costs.indexOf(Math.max(...page.costs));
    return [
      link(printable(page.key), () => chooseSequence(page, page.from + peak)),
      page.oddLength ? html("i", { class: "note" }, "its length") : chip(page.events[peak], false),
      number(page.length),
      page.anomaly.toFixed(1),
    ];
  };
  const columns = { Sequence: "", "Most unusual": "", Events: "number", Anomaly: "number" };
  replace(byId("strangest"), table(columns, strangest.map(row)));
  byId("find").addEventListener("submit", (event) => {
    event.preventDefault();
    const wanted = byId("key").value;
    const page = data.pages.find(({ key }) => key === wanted || key === wanted.trim());
    byId("found").textContent = page ? "" : "This page holds no sequence with that key.";
    if (page) chooseSequence(page);
  });
}

drawHistory();
setUpPatterns();
setUpSequences();
if (data.patterns.length) drawDetail(data.patterns[0]);
else replace(byId("detail"), note("This run has no patterns."));
if (data.pages.length) drawSequence(showcase());
