// The map's switch, zoom and panels. All of its figures are in the page already.

function setUpMap() {
  const map = byId("map");
  const all = (selector, within = map) => [...within.querySelectorAll(selector)];
  const picture = map.querySelector(".paper svg");
  const side = map.querySelector("aside");
  const parts = all("[data-key]", picture);
  const examples = new Map(all("template").map((each) => [each.dataset.sequence, each.content]));
  let chosen = null;

  const panelOf = (key) => all("[data-panel]").find((panel) => panel.dataset.panel === key);

  function light(key) {
    const lit = panelOf(key)?.dataset.lit.split(" ") ?? [];
    // A stage on its own keeps its arrows.
    const touches = (part) => lit.length === 1 && part.dataset.key.split("-").includes(lit[0]);
    for (const part of parts) {
      part.classList.toggle("faded", lit.length > 0 && !lit.includes(part.dataset.key) && !touches(part));
    }
  }

  function choose(key, isFromSide = false) {
    chosen = key;
    const panel = panelOf(key);
    for (const each of all("[data-panel]")) each.hidden = each !== panel;
    byId("map-lists").hidden = Boolean(panel);
    byId("map-detail").hidden = !panel;
    light(key);
    if (!panel) return;
    for (const place of all("[data-example]:empty", panel)) {
      place.append(examples.get(place.dataset.example)?.cloneNode(true) ?? "");
    }
    byId("map-detail").focus({ preventScroll: true });
    side.scrollTop = 0;
    // On a narrow screen the panel is below the picture, and only one of them can be in view.
    const isBeside = getComputedStyle(side).position === "sticky";
    const lit = panel.dataset.lit.split(" ");
    const subject = parts.find((part) => lit.includes(part.dataset.key));
    if (!isBeside) side.scrollIntoView();
    else if (lit.length <= 3 && isFromSide) subject?.scrollIntoView({ block: "center", behavior: "smooth" });
  }

  const keyOf = (event) => event.target.closest("[data-key]")?.dataset.key ?? null;
  map.addEventListener("click", (event) => {
    const key = keyOf(event);
    if (!key && !event.target.closest(".paper, #map-back")) return;
    choose(key === chosen ? null : key, side.contains(event.target));
  });
  map.addEventListener("keydown", (event) => {
    if (event.key === "Escape") choose(null);
    if (["Enter", " "].includes(event.key) && parts.includes(event.target)) {
      event.preventDefault();
      choose(keyOf(event));
    }
  });
  byId("map-lists").addEventListener("mouseover", (event) => light(keyOf(event)));
  byId("map-lists").addEventListener("mouseleave", () => light(chosen));
  for (const part of parts) fill(part, { tabindex: 0, role: "button" }, []);

  byId("map-time")?.addEventListener("change", (event) => map.classList.toggle("timed", event.target.checked));
  for (const button of all("[data-zoom]")) {
    button.addEventListener("click", () => {
      const width = picture.getBoundingClientRect().width * button.dataset.zoom;
      Object.assign(picture.style, { width: `${width}px`, minWidth: 0, maxWidth: "none" });
    });
  }
  // A wide map scrolls rather than shrink until it cannot be read. It opens at its start.
  const paper = picture.parentElement;
  picture.style.minWidth = `${0.62 * picture.width.baseVal.value}px`;
  const [start, frame] = [picture.querySelector('[data-key="start"]'), paper].map((e) => e.getBoundingClientRect());
  paper.scrollLeft = start.x + start.width / 2 - frame.x - frame.width / 2;
}

setUpMap();
