// The page's view, which its address holds, and what the user does to change it.
import { ask, layerQuery } from "./server.js";
import { FireMap } from "./map.js";
import { element, shiftDay, daysBetween, showFire, showLargest, showLegend, showTotal } from "./panels.js";

const POLL_MS = 5000;
const LARGEST_FIRES = 6;
const CLICK_REACH_PX = 8;

const byId = (id) => document.getElementById(id);
const form = byId("layer");
// It has inventory, pollutant, from, to, region or polygon, fire and map. Without `to`, it follows the newest day.
const view = Object.fromEntries(new URLSearchParams(location.search));
const problems = new Map();  // by the part of the page that met them
const latestAsk = new Map();
let contents = { inventories: [] };
let map = null;
let corners = null;  // of the area that is being drawn
let fireOpener = null;  // gets the focus back when the fire is closed

const inventory = () => contents.inventories.find((each) => each.name === view.inventory);

function layer() {
  const to = view.to ?? inventory().last_day;
  return { inventory: view.inventory, pollutant: view.pollutant, from: view.from, to, state: contents.state };
}

function tell(part, problem) {
  problem ? problems.set(part, problem) : problems.delete(part);
  byId("problem").textContent = [...new Set(problems.values())].join("\n");
}

// Asks the server, and shows the answer unless a later question has overtaken it.
async function refresh(part, address, show) {
  const asked = ask(address);
  latestAsk.set(part, asked);
  byId(part)?.setAttribute("aria-busy", "true");
  const [answer, problem] = await asked.then((found) => [found], (error) => [null, error.message]);
  if (latestAsk.get(part) !== asked) return;
  tell(part, problem);
  show(answer);
  byId(part)?.setAttribute("aria-busy", "false");
}

// Puts off a question until the map is drawn. A later one overtakes it, as above.
function whenDrawn(part, question) {
  const waiting = map.drawn();
  latestAsk.set(part, waiting);
  byId(part).setAttribute("aria-busy", "true");
  waiting.then(() => latestAsk.get(part) === waiting && question());
}

function change(changes) {
  Object.assign(view, changes);
  const given = Object.entries(view).filter(([, value]) => value);
  history.replaceState(null, "", `?${new URLSearchParams(given)}`.replaceAll("%2C", ","));
}

// An address may name what this database lacks. The page then says so, and shows its default.
function completeView() {
  const lacking = [];
  const choose = (name, known) => {
    if (view[name] && !known.includes(view[name])) lacking.push(`There is no ${name} ${view[name]} here, so this is ${known[0]}.`);
    if (!known.includes(view[name])) view[name] = known[0];
  };
  choose("inventory", contents.inventories.map((each) => each.name));
  choose("pollutant", inventory().pollutants);
  for (const end of ["from", "to"]) {
    if (view[end] !== undefined && shiftDay(view[end], 0) !== view[end]) {
      lacking.push(`${view[end]} is not a day such as 2021-07-15.`);
      delete view[end];
    }
  }
  change({ from: view.from ?? `${layer().to.slice(0, 4)}-01-01` });
  tell("view", lacking.join("\n"));
}

function fillForm() {
  const { from, to } = layer();
  const fill = (select, options, value) => {
    select.replaceChildren(...options.map(([each, text]) => element("option", { value: each }, text ?? each)));
    select.value = value;
  };
  const years = inventory().years.toSorted((a, b) => b - a).map((year) => [String(year)]);
  const year = from.slice(0, 4);
  const isYear = years.flat().includes(year) && from === `${year}-01-01` && to === lastDayOf(year);
  fill(form.inventory, contents.inventories.map((each) => [each.name]), view.inventory);
  fill(form.pollutant, inventory().pollutants.map((name) => [name]), view.pollutant);
  fill(form.year, isYear ? years : [["", "–"], ...years], isYear ? year : "");
  // A date that is being typed must not be set again.
  if (form.from.value !== from) form.from.value = from;
  if (form.to.value !== to) form.to.value = to;
  byId("synthetic").hidden = !inventory().synthetic;
}

function lastDayOf(year) {
  return inventory().last_day.startsWith(year) ? inventory().last_day : `${year}-12-31`;
}

function setPeriod(from, to) {
  change({ from, to: to === inventory().last_day ? undefined : to });
  showLayer();
}

function showLayer() {
  completeView();
  drawLayer();
}

function drawLayer(options) {
  fillForm();
  const scale = showLegend(layer(), inventory(), contents.colours.heat);
  map.showLayer(layer(), scale);
  refresh("gaps", `map/gaps?${layerQuery(layer())}`, (gaps) => {
    map.setShapes("gaps", gaps);
    document.querySelector("#legend .stale").hidden = !gaps?.features.some((each) => each.properties.kind === "stale");
  });
  showChosenFire(options);
  // The sums can wait for the picture, unless the map must go to their area.
  if (options?.goThere && (view.region || view.polygon)) showArea(options);
  else whenDrawn("total", showArea);
  whenDrawn("largest", listLargest);
}

function showArea({ goThere = false } = {}) {
  const place = view.region ? { region: view.region } : view.polygon ? { polygon: view.polygon } : {};
  byId("area").region.value = view.region ?? "";
  refresh("total", `map/total?${layerQuery(layer(), place)}`, (total) => {
    showTotal(total, layer(), inventory(), contents.long_names);
    map.setShapes("area", total?.outline);
    if (goThere && total?.bounds) map.goTo(total.bounds);
  });
}

function chooseArea(area) {
  change({ region: undefined, polygon: undefined, ...area });
  showArea({ goThere: Boolean(area.region) });
}

function showChosenFire({ goThere = false, focus = false } = {}) {
  const show = (fire) => {
    byId("fire").hidden = !fire;
    map.setShapes("fire", fire?.outline);
    if (!fire) return;
    change({ fire: fire.fire_id });
    showFire(fire, view.pollutant);
    if (goThere) map.goTo(fire.bounds);
    if (focus) byId("fire-title").focus();
  };
  if (view.fire) {
    const query = new URLSearchParams({ inventory: view.inventory });
    return refresh("fire", `map/fires/${encodeURIComponent(view.fire)}?${query}`, show);
  }
  latestAsk.delete("fire");
  tell("fire", null);
  show(null);
}

function openFire(fireId, goThere) {
  fireOpener = document.activeElement;
  change({ fire: fireId });
  showChosenFire({ goThere, focus: true });
}

function closeFire() {
  change({ fire: undefined });
  showChosenFire();
  (fireOpener?.isConnected ? fireOpener : map.canvas).focus();
}

function largestIn(bbox, limit) {
  return `map/fires?${layerQuery(layer(), { bbox, limit })}`;
}

function listLargest() {
  refresh("largest", largestIn(map.bbox(), LARGEST_FIRES), (found) => {
    showLargest(found ?? [], (fireId) => openFire(fireId, true));
  });
}

// A click, or Enter at the cross, adds a corner while an area is drawn. Otherwise it chooses a fire.
function pointChosen(point) {
  if (corners) return draw([...corners, map.lonLat(point)]);
  const under = map.fireAt(point);
  if (under) return openFire(under, false);
  refresh("click", largestIn(map.bbox(point, CLICK_REACH_PX), 1), (found) => {
    if (found?.length) openFire(found[0].fire_id, false);
  });
}

function draw(soFar) {
  corners = soFar;
  map.showSketch(corners);
  byId("drawing").hidden = !corners;
  byId("finish").disabled = !(corners?.length >= 3);
  byId("drawing-hint").textContent = `Click each corner, or press Enter at the cross. So far: ${corners?.length}.`;
}

function endDrawing(isKept) {
  if (isKept) chooseArea({ polygon: corners.flat().join(",") });
  draw(null);
  byId("draw").focus();
}

function listen() {
  form.addEventListener("submit", (event) => event.preventDefault());
  form.addEventListener("change", ({ target: { name, value } }) => {
    if (name === "year") return value && setPeriod(`${value}-01-01`, lastDayOf(value));
    if (name === "from" || name === "to") {
      if (!form.checkValidity()) return;
      const isInOrder = form.from.value <= form.to.value;
      tell("view", isInOrder ? null : "The first day comes after the last.");
      return isInOrder && setPeriod(form.from.value, form.to.value);
    }
    change({ [name]: value });
    showLayer();
  });
  for (const [id, direction] of [["earlier", -1], ["later", 1]]) {
    byId(id).addEventListener("click", () => {
      const { from, to } = layer();
      const year = String(Number(form.year.value) + direction);
      if (form.year.value) return setPeriod(`${year}-01-01`, lastDayOf(year));
      const step = direction * (daysBetween(from, to) + 1);
      setPeriod(shiftDay(from, step), shiftDay(to, step));
    });
  }
  byId("area").addEventListener("submit", (event) => {
    event.preventDefault();
    chooseArea({ region: event.target.region.value.trim() });
  });
  byId("everywhere").addEventListener("click", () => chooseArea({}));
  byId("draw").addEventListener("click", () => { draw([]); map.canvas.focus(); });
  byId("finish").addEventListener("click", () => endDrawing(true));
  byId("cancel").addEventListener("click", () => endDrawing(false));
  byId("close-fire").addEventListener("click", closeFire);
  document.addEventListener("keydown", ({ key }) => {
    if (key === "Escape" && corners) endDrawing(false);
    else if (key === "Escape" && view.fire) closeFire();
  });
  map.on({
    chosen: pointChosen,
    moved: (camera) => { change({ map: camera }); listLargest(); },
    failed: (problem) => tell("map", problem),
  });
}

function showPlaces() {
  refresh("places", "map/places", (places) => {
    if (!places) return;
    map.showNames(places.regions);
    const names = new Set([...places.areas, ...places.regions.map((each) => each.name)]);
    byId("places").replaceChildren(...[...names].sort().map((name) => element("option", { value: name })));
  });
}

async function start() {
  completeView();
  map = new FireMap(byId("map"), contents.colours, layer(), view.map, inventory().bounds, byId("position"));
  await map.isReady;
  listen();
  drawLayer({ goThere: !view.map });
  showPlaces();
}

// The server's state changes with each update, and the page then asks for everything again.
async function follow() {
  try {
    const earlier = contents;
    const fresh = await ask("map/contents");
    const isNew = JSON.stringify(fresh) !== JSON.stringify(earlier) || problems.has("server");
    tell("server", fresh.inventories.length ? null : "No burned area has been computed yet. It will show here when there is some.");
    if (isNew && fresh.inventories.length) {
      contents = fresh;
      if (map) { showLayer(); showPlaces(); } else await start();
    }
  } catch (error) {
    tell("server", `The map may be out of date: ${error.message}`);
  }
  setTimeout(follow, POLL_MS);
}

follow();
