// A map's switch, zoom and panels. All of its figures are in the fragment already.
{
  const opened = new WeakMap(); // for a map with an open panel: its key, and the way back
  const mapOf = (element) => element.closest(".map");
  const panelOf = (map, key) => all("[data-panel]", map).find((panel) => panel.dataset.panel === key);
  const partsOf = (map) => all(".paper :is(.stage, .link)", map);
  const box = (element) => element.getBoundingClientRect();

  const light = (map, key = opened.get(map)?.key) => {
    const lit = panelOf(map, key)?.dataset.lit.split(" ") ?? [];
    // A stage on its own keeps its arrows.
    const isLit = (part) => lit.includes(part) || (lit.length === 1 && part.split("-").includes(lit[0]));
    for (const part of partsOf(map)) part.classList.toggle("faded", lit.length > 0 && !isLit(part.dataset.key));
  };

  const show = (map, panel) => {
    for (const each of all("[data-panel]", map)) each.hidden = each !== panel;
    map.querySelector(".lists").hidden = Boolean(panel);
    map.querySelector(".panels").hidden = !panel;
    light(map);
  };

  const close = (map) => {
    const back = opened.get(map);
    if (!back) return;
    opened.delete(map);
    show(map, null);
    map.querySelector("aside").scrollTop = back.side;
    back.opener.focus({ preventScroll: true });
    if (back.hasMoved) scrollTo(scrollX, back.page);
  };

  const example = ([key, name, length, events]) => {
    const skipped = (count) => count > 0 && html("li", { class: "note" }, `${count.toLocaleString("en")} more event${count > 1 ? "s" : ""}`);
    const items = events.map(([pos, stage, event, time, isMarked, wait, work], index) => [
      skipped(pos - 1 - (events[index - 1]?.[0] ?? 0)),
      html("li", { class: isMarked ? "marked" : null },
        html("span", { class: stage ? "stage-number" : "jump" }, stage || "off map"),
        html("span", {}, event, html("span", { class: "note" }, [wait && `after ${wait}`, work && `work ${work}`].filter(Boolean).join(", "))),
        time && html("time", { class: "note" }, time)),
    ]);
    return html("div", { "data-example": JSON.stringify(key) },
      html("p", { class: "note" }, `Sequence ${name}`), html("ol", {}, items, skipped(length - events.at(-1)[0])));
  };

  const open = (opener) => {
    const [map, key] = [mapOf(opener), opener.dataset.key];
    const [side, panel, before] = [map.querySelector("aside"), panelOf(map, key), opened.get(map)];
    if (key === before?.key) return close(map);
    const back = opener.closest(".panels") ? before : { opener, page: scrollY, side: before?.side ?? side.scrollTop };
    opened.set(map, Object.assign(back, { key }));
    show(map, panel);
    for (const place of all("[data-examples]:empty", panel)) place.append(...JSON.parse(place.dataset.examples).map(example));
    panel.parentElement.focus({ preventScroll: true });
    side.scrollTop = 0;
    // On a narrow screen the panel is below the picture, and only one of them can be in view.
    const lit = panel.dataset.lit.split(" ");
    const subject = side.contains(opener) && lit.length <= 3 && partsOf(map).find((part) => lit.includes(part.dataset.key));
    const wanted = getComputedStyle(side).position === "sticky" ? subject : side;
    if (wanted) wanted.scrollIntoView({ block: wanted === side ? "start" : "center", inline: "center" });
    const hidden = Math.min(box(side).top, 0); // the foot of the picture pushes the panel up
    scrollBy(0, hidden);
    back.hasMoved ||= Boolean(wanted || hidden);
  };

  // A wide map scrolls rather than shrink until it cannot be read. It opens at its start.
  const fit = (paper) => {
    const picture = paper.firstElementChild;
    Object.assign(picture.style, { width: "", maxWidth: "", minWidth: `${0.62 * picture.getAttribute("width")}px` });
    const start = box(picture.querySelector('[data-key="start"]'));
    paper.scrollLeft += start.x + start.width / 2 - box(paper).x - paper.clientWidth / 2;
  };

  // What is in the middle of the view stays there.
  const zoom = (button) => {
    const paper = mapOf(button).querySelector(".paper");
    const [picture, frame] = [paper.firstElementChild, box(paper)];
    const [x, y] = [frame.x + frame.width / 2, (Math.max(frame.top, 0) + Math.min(frame.bottom, innerHeight)) / 2];
    const before = box(picture);
    const width = Math.min(Math.max(before.width * button.dataset.zoom, 200), 4 * picture.getAttribute("width"));
    if (button.dataset.zoom) Object.assign(picture.style, { width: `${width}px`, minWidth: 0, maxWidth: "none" });
    else fit(paper);
    const after = box(picture);
    const factor = after.width / before.width;
    if (button.dataset.zoom) paper.scrollLeft += after.x + (x - before.x) * factor - x;
    if (frame.top < 0) scrollBy(0, after.y + (y - before.y) * factor - y);
  };

  whenShown(".map .paper", fit);
  whenShown("[data-differences] + .map", (map) => {
    const marks = JSON.parse(map.previousElementSibling.dataset.differences);
    for (const part of all(".paper [data-key]", map)) {
      if (!part.parentElement.closest("[data-key]")) part.classList.add({ true: "more", false: "less" }[marks[part.dataset.key]] ?? "same");
    }
    for (const input of all(".by-time:checked", map)) input.click();
  });
  on("click", ".map [data-zoom]", zoom);
  on("click", ".map :is([data-key], .paper, .back button)", (each) => (each.dataset.key ? open(each) : close(mapOf(each))));
  on("keydown", ".map", (map, event) => {
    if (event.key === "Escape") close(map);
    if (["Enter", " "].includes(event.key) && event.target.matches(".paper [data-key]")) {
      event.preventDefault();
      open(event.target);
    }
  });
  on("mouseover", ".map .lists [data-key]", (row) => light(mapOf(row), row.dataset.key));
  on("mouseout", ".map .lists [data-key]", (row) => light(mapOf(row)));
  on("change", ".map .by-time", (input) => mapOf(input).classList.toggle("timed", input.checked));
}
