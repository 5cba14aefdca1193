// A run of flows: all of them at a glance, and then a card for each.

const chooseFlow = (id) => moveTo(byId(`flow${id}`));

function drawGlance(flow) {
  const { id, reach, logReach, sentence } = flow;
  return html(
    "div",
    { class: "card glance", title: printable(sentence), onclick: () => chooseFlow(id) },
    html(
      "div",
      { class: "reach" },
      html("button", { type: "button", class: "plain", "aria-label": `Flow ${id}` }, badge(id)),
      html("strong", {}, reach),
      html("small", {}, "of sequences use it"),
      logReach && html("small", {}, `${logReach} contain it`),
    ),
    drawDiagram(flow, true),
  );
}

function drawForms({ id, forms, formsHeading }) {
  const run = ([event, count]) => html("span", {}, chip(event, true), count > 1 && ` ×${number(count)}`);
  const rows = forms.map(([runs, isCut, usage, share]) => [
    html("span", { class: `slots ${hue(id)}` }, runs.map(run), isCut && html("i", {}, "…")),
    number(usage),
    share,
  ]);
  return fill(table({ [formsHeading]: "", Uses: "number", Share: "number" }, rows), { class: "forms" }, []);
}

function drawShares({ shares }) {
  const figure = (share, counts) => [html("span", { class: "note wide" }, `${counts} `), html("strong", {}, share)];
  const rows = shares.map(([, part, ...row]) => [printable(part), figure(...row.slice(0, 2)), figure(...row.slice(2))]);
  const columns = { "How often it is there": "", "In this flow": "number", "In the log": "number" };
  return rows.length > 0 && fill(table(columns, rows), { class: "shares" }, []);
}

function drawFlow(flow) {
  const { id, text, sentence } = flow;
  return html(
    "article",
    { id: `flow${id}`, class: "card flow", "aria-label": `Flow ${id}`, tabindex: -1 },
    html("h3", {}, badge(id), ` Used in ${flow.reach} of the sequences`, flow.logReach && `, and ${flow.logReach} contain it`),
    drawDiagram(flow, false),
    html(
      "div",
      { class: "beside" },
      html(
        "div",
        {},
        html("p", { class: "sentence" }, printable(sentence)),
        drawUsage(flow),
        html("details", {}, html("summary", {}, "Examples"), drawExamples(id)),
        html("details", {}, html("summary", {}, "As squishdb writes it"), html("code", {}, printable(text))),
      ),
      html("div", {}, drawShares(flow), drawForms(flow)),
    ),
  );
}

function setUpFlows() {
  document.body.classList.add("of-flows");
  byId("serial").remove();
  byId("sequences").after(byId("history"));
  byId("history").after(byId("sampled"));
  byId("flows").hidden = !data.patterns.length;
  replace(byId("glance"), data.patterns.map(drawGlance));
  replace(byId("cards"), data.patterns.map(drawFlow));
}
