// The explorer in the browser. The address holds all state: a click makes a new address, and the
// server's page for that takes the place of the present one.
const FILTERS = ["rename", "where", "containing", "lacking", "via", "only", "hide", "hours", "holiday"];
const one = (selector, within = document) => within.querySelector(selector);
const frame = () => one("#frame");
const parsed = (text) => new DOMParser().parseFromString(text, "text/html");

// ---- Addresses

// This page, or another of the same selection, with more filters and with these options.
function addressOf(page, filters = [], options = {}) {
  const here = new URLSearchParams(location.search);
  const run = one("#mapped")?.dataset.run; // a way through a map holds on to that map
  if (run && (options.fork || filters.some(([name]) => name === "via"))) {
    here.delete("size");
    here.set("run", run);
  }
  const isKept = (name) => FILTERS.includes(name) || (name === "run" && (here.has("via") || (run && filters.length) || options.fork));
  const own = [...here].filter(([name]) => (page ? isKept(name) : name !== "page"));
  const added = filters.filter(([name, text]) => !own.some((pair) => pair[0] === name && pair[1] === text));
  const query = new URLSearchParams([...own, ...added, ...Object.entries(options)]);
  return (page ?? location.pathname) + (query.size ? `?${query}` : "");
}

function opposite([name, text]) {
  if (name === "where") return [name, `(${text}) IS NOT TRUE`];
  if (name === "via") return [name, text.startsWith("!") ? text.slice(1) : `!${text}`];
  return [name === "containing" ? "lacking" : "containing", text];
}

// ---- Going from page to page

let leaving = new AbortController(); // which tells the server that nobody waits any more

async function visit(address, { form, isNew = true, scroll } = {}) {
  leaving.abort();
  const { signal } = (leaving = new AbortController());
  const focus = focusOf(document.activeElement);
  if (isNew) history.replaceState({ scroll: scrollY }, "");
  document.body.classList.add("is-busy");
  try {
    const sent = form ? { method: "POST", body: new URLSearchParams(new FormData(form)) } : {};
    const response = await fetch(address, { signal, headers: { "X-Explorer": "quick" }, ...sent });
    const text = await response.text();
    const isSamePage = !response.ok && form ? true : new URL(response.url).pathname === location.pathname;
    if (isNew && response.url !== location.href && (response.ok || !form)) history.pushState({}, "", response.url);
    const place = scroll ?? (isSamePage ? scrollY : 0);
    show(text, place, focus, isSamePage);
    if ("pending" in frame().dataset) await complete(signal, place, focus, isSamePage);
  } catch (error) {
    if (!signal.aborted) tell("The server does not answer. Start squishdb serve again, and open the address that it prints.");
  } finally {
    if (!signal.aborted) document.body.classList.remove("is-busy");
  }
}

async function complete(signal, place, focus, isSamePage) {
  const before = document.activeElement;
  const text = await (await fetch(location.href, { signal })).text();
  show(text, place, before === document.activeElement ? focus : focusOf(document.activeElement), isSamePage);
}

function show(text, place, focus, isSamePage) {
  const page = parsed(text);
  const fresh = one("#frame", page);
  if (!fresh) return tell(text);
  const sifted = isSamePage && one("#sift")?.value;
  const across = all(".across, .top nav").map((each) => each.scrollLeft);
  closeMenu();
  document.title = page.title;
  frame().replaceWith(fresh);
  all(".across, .top nav").forEach((each, n) => (each.scrollLeft = (isSamePage || !n) && across[n]));
  if (sifted && one("#sift")) sift(Object.assign(one("#sift"), { value: sifted }));
  shown();
  scrollTo(0, place);
  const same = focus && all(focus.tag, fresh).filter((each) => focusOf(each).name === focus.name)[0];
  if (focus) (same ?? one(isSamePage ? "#count" : "#heading") ?? one("#heading")).focus({ preventScroll: true });
  if (same?.type === "text") same.setSelectionRange(same.value.length, same.value.length);
}

// Enough to find the same element in another rendering of the page.
function focusOf(element) {
  if (!element || element === document.body) return null;
  const name = element.dataset.focus ?? (element.id || element.name || element.dataset.select || element.textContent.slice(0, 200));
  return { tag: element.localName, name };
}

function shown() {
  const { signal } = leaving;
  one(".top [aria-current]")?.scrollIntoView({ block: "nearest", inline: "nearest" });
  for (const each of all("#frame :is([data-select], [data-sequence]:not(template), [data-sorts])")) reachable(each);
  for (const part of all("[data-part-at]")) {
    const address = part.dataset.partAt;
    part.removeAttribute("data-part-at");
    fetch(address, { signal })
      .then(async (response) => (response.ok ? [...parsed(await response.text()).body.childNodes] : await response.text()))
      .then((content) => {
        replace(part, content);
        all("[data-select]", part).forEach(reachable);
        for (const odd of all("[data-odd]", part)) one(`tr[data-pos="${Number(odd.dataset.odd)}"]`)?.classList.add("odd");
      })
      .catch(() => {});
  }
  setTimeout(() => one("form[data-at-once]")?.requestSubmit());
}

function reachable(element) {
  if (element.matches("a, button")) return;
  if (!element.hasAttribute("tabindex")) element.setAttribute("tabindex", element.matches("rect, circle") ? -1 : 0);
  if (!element.matches("tr, li, th, section")) element.setAttribute("role", "button");
}

function tell(...content) {
  replace(one("#news"), content);
  one("#news").hidden = false;
}

on("click", "#frame a[href], .menu a", (link, event) => {
  const address = link.getAttribute("href");
  if (event.defaultPrevented || event.ctrlKey || event.metaKey || event.shiftKey || link.hasAttribute("download")) return;
  event.preventDefault();
  if (address.startsWith("#")) return one(address).focus();
  visit(address);
});
on("submit", "#frame form", (form, event) => {
  event.preventDefault();
  if (form.dataset.filter) return visit(addressOf(null, [filterOf(form)]));
  if (form.method === "post") return visit(form.action, { form });
  const given = [...new FormData(form)].map(([name, value]) => [name, FILTERS.includes(name) ? value : value.trim()]);
  const query = new URLSearchParams(given.filter(([, value]) => value));
  visit(form.getAttribute("action") + (query.size ? `?${query}` : ""));
});
on("change", "[data-names]", (menu) => (one(`#${menu.dataset.names}`).name = menu.value));
on("change", "[data-submits]", (menu) => {
  const rival = { by: "every", every: "by" }[menu.name]; // a funnel is split in one way only
  if (rival && menu.form.elements[rival]) menu.form.elements[rival].value = "";
  if (rival) all('[name="cut"]', menu.form).forEach((each) => each.remove());
  menu.form.requestSubmit();
});
on("keydown", "textarea", (area, event) => event.key === "Enter" && (event.ctrlKey || event.metaKey) && area.form.requestSubmit());
on("click", "[data-copies]", (button) => {
  getSelection().selectAllChildren(one(`#${button.dataset.copies}`));
  navigator.clipboard?.writeText(getSelection().toString()).then(() => replace(button, "Copied"), () => {});
});
addEventListener("popstate", (event) => visit(location.href, { isNew: false, scroll: event.state?.scroll ?? 0 }));
addEventListener("pagehide", () => history.replaceState({ scroll: scrollY }, ""));

// ---- What can be done with some sequences

function actionsFor(filters, kind) {
  const link = (text, ...address) => html("a", { href: addressOf(...address) }, text);
  const here = /^\/(show|sequences\/|watch|alerts|compare)/.test(location.pathname) ? "/" : null;
  const actions = [
    link("Keep these", here, filters),
    filters.length === 1 && link("Drop these", here, [opposite(filters[0])]),
    location.pathname !== "/sequences" && link("List them", "/sequences", filters),
    link("Why these?", "/compare", filters, { selected: 1 }),
  ];
  if (kind === undefined) return actions.filter(Boolean);
  const [[, word]] = filters;
  const rename = () => {
    const form = one('[data-filter="rename"]');
    one("#filters").showModal();
    form.elements.text.value = kind;
    form.elements.called.focus();
  };
  return [
    ...actions.filter(Boolean),
    link("What comes after it", "/paths", [], { after: word }),
    link("What comes before it", "/paths", [], { before: word }),
    link("What leads to it", "/compare", [], { outcome: word, attribute: "all" }),
    link("Hide this event", null, [["hide", kind]]),
    html("button", { type: "button", onclick: rename }, "Call it by another name…"),
  ];
}

let menuOwner;

function openMenu(element, event) {
  closeMenu();
  const { select, label, kind } = element.dataset;
  const actions = actionsFor(JSON.parse(select), kind && JSON.parse(kind));
  const menu = html("div", { class: "menu", role: "menu", "aria-label": label }, label && html("p", {}, label), actions);
  actions.forEach((each) => each.setAttribute("role", "menuitem"));
  document.body.append(menu);
  const box = element.getBoundingClientRect();
  const [x, y] = event.detail ? [event.clientX, event.clientY] : [box.left + 12, Math.min(box.bottom, box.top + 30)];
  const left = Math.max(8, Math.min(x, innerWidth - menu.offsetWidth - 20));
  const top = y + menu.offsetHeight + 12 < innerHeight ? y + 4 : Math.max(8, y - menu.offsetHeight - 4);
  Object.assign(menu.style, { left: `${left + scrollX}px`, top: `${top + scrollY}px` });
  menuOwner = element;
  actions[0].focus({ preventScroll: true });
}

function closeMenu() {
  one(".menu")?.remove();
}

function activate(element, event) {
  if (element.dataset.select) return openMenu(element, event);
  if (element.dataset.sorts) return sortBy(element);
  visit(addressOf("/show", [], { sequence: JSON.parse(element.dataset.sequence ?? element.dataset.example) }));
}

const ACTIVE = "#frame :is([data-select], [data-sequence], [data-sorts], [data-example] > p)";
document.addEventListener("click", (event) => {
  const element = !event.target.closest("a, summary") && event.target.closest(ACTIVE);
  closeMenu();
  if (element) activate(element.matches("p") ? element.parentElement : element, event);
});
on("keydown", ACTIVE, (element, event) => {
  if (element !== event.target || element.matches("button") || !["Enter", " "].includes(event.key)) return;
  event.preventDefault();
  activate(element.matches("p") ? element.parentElement : element, event);
});
on("keydown", ".menu", (menu, event) => {
  const items = all('[role="menuitem"]', menu);
  const step = { ArrowDown: 1, ArrowUp: -1, Tab: event.shiftKey ? -1 : 1 }[event.key];
  if (step) items.at((items.indexOf(event.target) + step) % items.length).focus();
  if (event.key === "Escape") (closeMenu(), menuOwner.focus({ preventScroll: true }));
  if (step || event.key === "Escape") event.preventDefault();
});

// A map's panel has the same actions as buttons, and at a fork one more.
whenShown(".map [data-panel][data-via]", (panel) => {
  const actions = actionsFor([["via", panel.dataset.via]]);
  const [, source] = panel.dataset.panel.match(/^(\w+)-\w+$/) ?? [];
  const isFork = source && all(`[data-panel^="${source}-"]`).length > 1;
  if (isFork) actions.push(html("a", { href: addressOf("/compare", [], { fork: panel.dataset.via, attribute: "all" }) }, "Why this way?"));
  actions.forEach((each) => each.classList.add("button"));
  one("h3", panel).after(html("div", { class: "actions" }, actions));
});
whenShown("section[data-after]", (change) => {
  const [before, after] = [change.dataset.before, change.dataset.after].map((each) => JSON.parse(each));
  const [, since] = after.match(/>= '(.*?)'/) ?? [];
  const link = (text, ...address) => html("a", { class: "button", href: addressOf(...address) }, text);
  const neighbours = [before.match(/start_time >= '.*?'/), after.match(/start_time < '.*?'/)].filter(Boolean).join(" AND ");
  change.append(html("div", { class: "actions" },
    since && link("Before against after", "/compare", neighbours ? [["where", neighbours]] : [], { by: "start_time", cut: since, attribute: "all" }),
    link("Those before", "/", [["where", before]]), link("Those after", "/", [["where", after]]),
    link("On the map", "/map", [["where", after]], { difference: 1 })));
});
whenShown(".map [data-example] > p", reachable);

// ---- A brush over ranges: by dragging, or with Shift and the arrow keys

let brush;

function brushTo(bar) {
  const bars = all("[data-low]", bar.parentElement);
  const [first, last] = [bars.indexOf(brush.from), bars.indexOf(bar)].sort((a, b) => a - b);
  if (first < 0) return;
  bars.forEach((each, n) => each.classList.toggle("brushed", n >= first && n <= last));
  brush.condition = first < last && [bars[first].dataset.low, bars[last].dataset.high].filter(Boolean).join(" AND ");
}

function endBrush(isWanted) {
  if (isWanted && brush?.condition) visit(addressOf(null, [["where", brush.condition]]));
  all(".brushed").forEach((each) => each.classList.remove("brushed"));
  brush = null;
}

on("pointerdown", "[data-low]", (bar, event) => (brush = event.pointerType === "mouse" && !event.button && { from: bar, isDragged: true }));
on("pointerover", "[data-low]", (bar) => brush?.isDragged && brushTo(bar));
on("dragstart", "[data-low]", (_, event) => event.preventDefault());
document.addEventListener("pointerup", () => brush?.isDragged && endBrush(true));
on("keydown", "[data-low]", (bar, event) => {
  const step = { ArrowRight: 1, ArrowDown: 1, ArrowLeft: -1, ArrowUp: -1 }[event.key];
  const bars = all("[data-low]", bar.parentElement);
  const next = bars[bars.indexOf(bar) + step];
  if (next || (event.key === "Enter" && brush?.condition)) event.preventDefault();
  if (next && event.shiftKey) (brush ||= { from: bar }), brushTo(next);
  else if (event.key !== "Shift") endBrush(event.key === "Enter");
  next?.focus();
});

// ---- The dialog of filters

function filterOf(form) {
  const { option, text, called, column, sign } = Object.fromEntries(new FormData(form));
  if (called) return ["rename", `${called}=${text}`];
  if (!column) return [option, text];
  const units = { d: 86400, h: 3600, m: 60, s: 1 };
  const parts = [...text.toLowerCase().matchAll(/([\d.]+) *([dhms])/g)];
  const seconds = column === "seconds" && parts.length && parts.reduce((sum, [, count, unit]) => sum + count * units[unit], 0);
  const name = ["seconds", "start_time", "end_time", "length"].includes(column) ? column : `"${column.replaceAll('"', '""')}"`;
  return ["where", `${name} ${sign} ${seconds || `'${text.trim().replaceAll("'", "''")}'`}`];
}

on("click", "#add-filter", () => one("#filters").showModal());
on("click", "dialog", (dialog, event) => event.target.matches("[data-closes]") && dialog.close());
on("change", '[name="column"]', (menu) => (menu.form.elements.text.placeholder = menu.selectedOptions[0].dataset.hint ?? ""));

// ---- Completion. Its list is also the menu of events, when nothing is typed yet.

let completing = 0;

// In a pattern, only the word that is being typed is completed.
function typedIn(input) {
  if (input.dataset.completes !== "pattern") return ["", input.value];
  const [, before, word] = input.value.match(/^((?:"(?:\\.|[^"\\])*"|[^"])*?)("[^"]*|[^\s"|[\]{}(),!~^]*)$/s) ?? [0, input.value, ""];
  return [before, word.replace(/^"/, "")];
}

async function offer(input) {
  const turn = ++completing;
  const options = { text: typedIn(input)[1], ...("stored" in input.dataset && { stored: 1 }) };
  if (input.dataset.completes === "value") {
    const column = input.form.elements.column.selectedOptions[0];
    if (column.dataset.hint || column.value === "sequence_id") return;
    options.column = column.value;
  }
  const response = await fetch(addressOf("/part/completions", [], options)).catch(() => null);
  const items = response?.ok ? all("li", parsed(await response.text())) : [];
  if (turn !== completing || document.activeElement !== input) return;
  withdraw(input);
  if (!items.length) return;
  input.after(html("ul", { class: "completions", id: "completions", role: "listbox" }, items));
  fill(input, { role: "combobox", "aria-expanded": true, "aria-controls": "completions" }, []);
}

function withdraw(input) {
  completing++;
  one("#completions")?.remove();
  if (input.role) input.ariaExpanded = false;
  input.removeAttribute("aria-activedescendant");
}

function take(input, item) {
  const isPattern = input.dataset.completes === "pattern";
  const [before] = typedIn(input);
  const gap = /["\]})]$/.test(before) ? " " : "";
  input.value = isPattern ? `${before}${gap}${JSON.parse(item.dataset.word)} ` : JSON.parse(item.dataset.text);
  withdraw(input);
  if (isPattern && !input.form.dataset.filter) input.form.requestSubmit();
}

on("input", "[data-completes]", offer);
on("click", "[data-completes]", (input, event) => {
  if (!event.isTrusted || !event.detail) return;
  const isDone = input.dataset.completes === "pattern" && input.value === input.defaultValue && input.selectionStart === input.value.length;
  if (isDone && input.value) input.value += " ";
  offer(input);
});
on("focusout", "[data-completes]", withdraw);
on("mousedown", "#completions", (_, event) => event.preventDefault());
on("click", '#completions [role="option"]', (item, event) => (event.preventDefault(), take(item.parentElement.previousElementSibling, item)));
on("keydown", "[data-completes]", (input, event) => {
  const items = all('#completions [role="option"]');
  const at = items.findIndex((each) => each.ariaSelected === "true");
  const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
  if (step && !items.length) offer(input);
  else if (step) {
    const next = items.at(at < 0 && step < 0 ? -1 : (at + step) % items.length);
    items.forEach((each) => (each.ariaSelected = each === next));
    input.setAttribute("aria-activedescendant", next.id);
  } else if (event.key === "Enter" && at >= 0) take(input, items[at]);
  else if (event.key === "Escape" && items.length) withdraw(input);
  else return;
  event.preventDefault();
});

// ---- The list of patterns is all there, so it is searched and sorted here

function sift(input) {
  const text = input.value.trim().toLowerCase();
  for (const row of all(`#${input.dataset.sifts} tbody tr`)) row.hidden = !row.cells[1].textContent.toLowerCase().includes(text);
}

function sortBy(heading) {
  const isFalling = heading.ariaSort !== "descending";
  const value = (row) => Number(row.cells[heading.dataset.sorts].dataset.value);
  const body = heading.closest("table").tBodies[0];
  body.append(...[...body.rows].sort((a, b) => (value(a) - value(b)) * (isFalling ? -1 : 1)));
  all("th", heading.parentElement).forEach((each) => (each.ariaSort = each === heading ? (isFalling ? "descending" : "ascending") : null));
}

on("input", "[data-sifts]", sift);

// ---- News from the server: newer data, and how mining goes

async function look() {
  const own = JSON.parse(frame().dataset.status);
  const isLive = "live" in frame().dataset;
  const isBusy = () => document.body.classList.contains("is-busy");
  if (!own || document.hidden || isBusy() || (!isLive && Date.now() - looked < 3000)) return;
  looked = Date.now();
  const page = frame();
  const response = await fetch("/status");
  const now = response.ok && (await response.json());
  if (!now || page !== frame() || isBusy()) return;
  const again = () => visit(location.href, { isNew: false });
  if (isLive && JSON.stringify(now) !== JSON.stringify(own) && !one("dialog[open], .menu")) await again();
  else if (now.data !== own.data && one("#news").hidden) tell("The log has newer data. ", html("button", { onclick: again }, "Show them"));
}

let looked = Date.now();
let waitingSince;

async function tick() {
  const clocks = all("[data-clock]");
  waitingSince = clocks.length ? (waitingSince ?? Date.now()) : undefined;
  const seconds = Math.round((Date.now() - waitingSince) / 1000);
  clocks.forEach((each) => replace(each, seconds > 1 && `${seconds} s`));
  await look().then(() => setTimeout(tick, 700), () => tell("The server has stopped. Start squishdb serve again to go on."));
}

// The cookie has the token now, so an address that is copied gives nothing away.
history.scrollRestoration = "manual";
{
  const query = new URLSearchParams(location.search);
  const place = history.state?.scroll ?? 0;
  query.delete("token");
  history.replaceState(history.state, "", location.pathname + (query.size ? `?${query}` : ""));
  shown();
  scrollTo(0, place);
  if ("pending" in frame().dataset) visit(location.href, { isNew: false, scroll: place });
  tick();
}
