// The drawing of one sequence, and the list of the strangest.

const ROW = 26; // the height of a drawn event; --row in the style sheet
const LANE = 14;
const strangest = data.pages.filter((page) => page.strange).sort((a, b) => a.strange - b.strange);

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
  return html("button", { ...attributes, onclick: () => (byId("flows") ? chooseFlow : choosePattern)(id) }, badge(id));
}

function drawCost(page, pos) {
  const bits = page.costs[pos - page.from];
  const mark = page.unseen?.includes(pos) ? " new" : page.costly?.includes(pos) ? " costly" : "";
  const bar = html("span", { class: "bits" });
  bar.style.setProperty("--bits", Math.min(bits, 20));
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
  const mark = (name, occurrence) =>
    [...drawing.tBodies[0].rows].forEach((row, i) =>
      row.classList.toggle(name, occurrence != null && owners.get(page.from + i) === occurrence),
    );
  // The chosen occurrence keeps its mark, and a table that scrolls under a still pointer gets no other.
  const follow = ({ target }) => mark("near", owners.get(page.from + target.closest("tr")?.sectionRowIndex));
  const onmousemove = (event) => (event.movementX || event.movementY) && follow(event);
  mark("lit", lit);
  fill(drawing.tBodies[0], { onmousemove, onfocusin: follow, onmouseleave: () => mark("near", null) }, []);
  return fill(drawing, { class: "drawing" }, []);
}

// The steps that are missing or out of order.
function drawDepartures(page) {
  const at = (pos) => [chip(page.events[pos - page.from], false), ` at ${number(pos)}`];
  const either = (events) => events.map((event, i) => [i > 0 && " or ", chip(event, false)]);
  const missing = (page.missing ?? []).map(([after, events]) => [
    html("b", {}, after ? `Missing after ${number(after)}:` : "Missing at the start:"),
    either(events),
  ]);
  const swaps = (page.swaps ?? []).map(([early, late]) => [
    html("b", {}, "Out of order:"),
    [at(early), " usually comes after", at(late)],
  ]);
  const items = [...missing, ...swaps].map((words) => html("li", {}, words));
  return items.length > 0 && html("ul", { class: "departures" }, items);
}

function drawLogLines(page) {
  const item = ([pos, [place, text]]) =>
    html("li", {}, html("b", {}, pos), ` ${printable(place)}`, html("code", {}, printable(text)));
  return (
    page.lines && [
      html("h4", {}, "The costly events in the log"),
      html("ul", { class: "log" }, Object.entries(page.lines).map(item)),
    ]
  );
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
      `${counted(page.length, "event")}, ${percent(page.covered)} of them in patterns. It takes `,
      `${number(page.bits, 1)} bits, and its anomaly is ${number(page.anomaly, 1)}.`,
    ),
    drawDepartures(page),
    drawPager(page),
    drawEvents(page, lit),
    drawLogLines(page),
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
    const [pos, ...words] = page.unusual;
    return [
      link(printable(page.key), () => chooseSequence(page, pos)),
      words.map(([word, event]) => [word && html("i", { class: "note" }, word), event != null && chip(event, false)]),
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

setUpSequences();
if (data.pages.length) drawSequence(showcase());
