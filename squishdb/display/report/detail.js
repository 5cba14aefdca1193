// The panel of one pattern.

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
