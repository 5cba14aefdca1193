// What `compare` found, if the report was asked a question.

function drawFindingSteps(steps) {
  const drawBranch = (slots) => slots.map((events, i) => [i > 0 && html("i", {}, " then "), drawSlot(events, 6)]);
  const drawStep = (branches) =>
    branches.length === 1
      ? drawBranch(branches[0])
      : html(
          "span",
          { class: "choice" },
          branches.map((branch, i) => [i > 0 && html("i", {}, " and "), drawBranch(branch)]),
          html("i", {}, " in any order"),
        );
  return html("h3", { class: "slots" }, steps.map((step, i) => [i > 0 && html("i", {}, " then "), drawStep(step)]));
}

function drawRate(label, count, rate) {
  return [
    html("span", {}, `${label} (${number(count)})`),
    html("span", { class: "track" }, html("span", { style: `width: ${100 * rate}%` })),
    html("b", { class: "number" }, percent(rate)),
  ];
}

function drawFindingExample([key, events]) {
  const drawn = events.map((each) => (each ? chip(...each) : html("i", {}, "…")));
  return html("li", { class: "slots" }, html("b", {}, printable(key)), drawn);
}

function drawFinding(finding, rank) {
  const { findings, sequences } = data.comparison;
  const first = [...new Set(findings.map((each) => each.group))].indexOf(finding.group);
  const chance = finding.p_value < 0.0001 ? "below 0.0001" : finding.p_value.toPrecision(2);
  return html(
    "li",
    { class: `card finding split ${hue(first + 1)}` },
    html(
      "div",
      {},
      drawFindingSteps(finding.steps),
      html("ul", { class: "examples", "aria-label": "Examples" }, finding.examples.map(drawFindingExample)),
    ),
    html(
      "div",
      {},
      html("h4", {}, printable(finding.heading)),
      html(
        "div",
        { class: "rates" },
        drawRate("With the pattern", finding.sequences, finding.rate),
        drawRate("Without it", sequences - finding.sequences, finding.rate_without),
      ),
      note(
        rank > 0 && `Among sequences that are alike in the findings above, it adds ${number(100 * finding.adds)} points. `,
        `The p-value is ${chance}.`,
      ),
    ),
  );
}

function setUpFindings() {
  const { notes, findings } = data.comparison;
  byId("comparison").hidden = false;
  replace(byId("caveats"), notes.map((text) => html("p", {}, printable(text))));
  replace(byId("findings"), findings.map(drawFinding));
}
