// Drawing the map. Its data is made by interactive_map.py.
const element = (id) => document.getElementById(id), all = (selector) => document.querySelectorAll(selector);
const clamp = (value, least, most) => Math.min(Math.max(value, least), most);
const data = JSON.parse(element("map-data").textContent);
const unpack = (text, Type) => new Type(Uint8Array.from(atob(text), (c) => c.charCodeAt(0)).buffer);
const column = unpack(data.column, Uint16Array), row = unpack(data.row, Uint16Array);
const fireOf = unpack(data.fire, Uint16Array), factorsOf = unpack(data.factors, Uint16Array);
const dryMatterKg = unpack(data.dryMatterKg, Float32Array), soilKg = unpack(data.soilKg, Float32Array);
const dailyKgOfAll = unpack(data.dailyKg, Float32Array), observedShare = unpack(data.observedShare, Float32Array);
const [west, south, east, north] = data.bounds, [lon0, lat0, dlon, dlat] = data.grid;
const canvas = element("map"), context = canvas.getContext("2d");
const dayCount = data.starts.length - 2, dateOf = (day) => new Date(Date.parse(data.firstDay) + day * 864e5);
const isoDate = (day) => dateOf(day).toISOString().slice(0, 10);
const keyOf = (i) => row[i] * 65536 + column[i];

function outline(rings) {
  const path = new Path2D();
  for (const ring of rings.map((text) => unpack(text, Float32Array))) {
    for (let i = 0; i < ring.length; i += 2) path[i ? "lineTo" : "moveTo"]((ring[i] - west) * data.squeeze, north - ring[i + 1]);
  }
  return path;
}

// Sums by box over some days, smallest first so that the largest are drawn on top.
function boxes(firstDay, stopDay, isWanted = (i) => kg[i] > 0) {
  const sums = new Map();
  for (let i = data.starts[firstDay]; i < data.starts[stopDay]; i++) {
    if (isWanted(i)) sums.set(keyOf(i), (sums.get(keyOf(i)) || 0) + kg[i]);
  }
  return [...sums].sort((a, b) => a[1] - b[1]);
}

function limits(sortedKg) {
  const top = Math.ceil(2 * Math.log10(sortedKg[Math.floor(sortedKg.length * 0.97)] || 1));  // in steps of 1, 3, 10
  return [-4, -3, -2, -1, 0].map((below) => 10 ** Math.floor((top + below) / 2) * ((top + below) % 2 ? 3 : 1));
}

const land = outline(data.land), borders = outline(data.borders), provinces = outline(data.provinces);
// The middle of the view. At zoom 1 the whole map fits. `scale` is the canvas's pixels in a degree of latitude.
const view = { lon: (west + east) / 2, lat: (south + north) / 2, zoom: 1, scale: 1, width: 0, height: 0 };
canvas.style.aspectRatio = (east - west) * data.squeeze / (north - south);
let day = null, shown = [], earlier = [], marked = [];
let pollutant, kg, dailyKg, everything, allLimits, dailyLimits;

// `chosen` is a position in data.pollutants.
function mapPollutant(chosen) {
  pollutant = chosen;
  kg = dryMatterKg.map((bothPoolsKg, i) => {
    const [ofVegetation, ofSoil] = data.gPerKg[factorsOf[i]];
    return ((bothPoolsKg - soilKg[i]) * ofVegetation[pollutant] + soilKg[i] * ofSoil[pollutant]) / 1000;
  });
  dailyKg = dailyKgOfAll.subarray(pollutant * dayCount, (pollutant + 1) * dayCount);
  everything = boxes(0, dayCount + 1);
  allLimits = limits(everything.map((box) => box[1]));
  dailyLimits = limits(kg.slice(0, data.starts[dayCount]).sort());
  show(day);
}

const middle = () => [view.width / 2, view.height / 2];
const pixelAt = (lon, lat) => [view.width / 2 + (lon - view.lon) * data.squeeze * view.scale, view.height / 2 - (lat - view.lat) * view.scale];
const lonLatAt = (x, y) => [view.lon + (x - view.width / 2) / data.squeeze / view.scale, view.lat - (y - view.height / 2) / view.scale];
const pixelOf = (key) => pixelAt(lon0 + (key % 65536 + 0.5) * dlon, lat0 + (Math.floor(key / 65536) + 0.5) * dlat);  // a box's middle

// The left, top, right and bottom of the part of the canvas that the map fills.
function groundInSight() {
  const [left, top] = pixelAt(west, north), [right, bottom] = pixelAt(east, south);
  return [Math.max(left, 0), Math.max(top, 0), Math.min(right, view.width), Math.min(bottom, view.height)];
}

// Size the canvas, which clears it, and keep the view on the map.
function frame() {
  view.width = canvas.width = canvas.clientWidth * devicePixelRatio;
  view.height = canvas.height = canvas.clientHeight * devicePixelRatio;
  view.scale = Math.min(view.width / ((east - west) * data.squeeze), view.height / (north - south)) * view.zoom;
  const halfLon = Math.min(view.width / data.squeeze / view.scale, east - west) / 2;
  const halfLat = Math.min(view.height / view.scale, north - south) / 2;
  view.lon = clamp(view.lon, west + halfLon, east - halfLon);
  view.lat = clamp(view.lat, south + halfLat, north - halfLat);
}

function paint(list, colourOf, rim = 0) {
  const smallest = 2.5 * devicePixelRatio;
  const width = Math.max(dlon * data.squeeze * view.scale, smallest) + 2 * rim, height = Math.max(dlat * view.scale, smallest) + 2 * rim;
  for (const [key, value] of list) {
    const [x, y] = pixelOf(key);
    context.fillStyle = colourOf(value);
    context.fillRect(Math.floor(x - width / 2), Math.floor(y - height / 2), Math.ceil(width), Math.ceil(height));
  }
}

function drawGround() {
  const [left, top, right, bottom] = groundInSight();
  context.rect(left, top, right - left, bottom - top);
  context.clip();
  context.fillStyle = data.colours.sea;
  context.fill();
  context.setTransform(view.scale, 0, 0, view.scale, ...pixelAt(west, north));
  context.fillStyle = data.colours.land;
  context.fill(land);
  for (const [path, colour] of [[provinces, "#d5d0c5"], [borders, "#8a8a8a"]]) {
    context.strokeStyle = colour;
    context.lineWidth = 0.8 * devicePixelRatio / view.scale;
    context.stroke(path);
  }
  context.resetTransform();
}

// A day that was not observed is hatched, as in the charts.
function hatch() {
  context.fillStyle = "#80808030";
  context.fillRect(0, 0, view.width, view.height);
  context.beginPath();
  for (let x = 0; x < view.width + view.height; x += 12 * devicePixelRatio) {
    context.moveTo(x, 0);
    context.lineTo(x - view.height, view.height);
  }
  Object.assign(context, { strokeStyle: "#a4a4a4", lineWidth: devicePixelRatio });
  context.stroke();
}

const colourLimits = () => day === null ? allLimits : dailyLimits;

function drawFires() {
  const steps = colourLimits(), markedKeys = new Set(marked.map(([key]) => key));
  const heat = (value) => data.colours.heat[steps.filter((limit) => value >= limit).length];
  paint(earlier, () => "#c4c0b8");
  paint(shown, heat);
  paint(marked, () => data.colours.marked, 2.5 * devicePixelRatio);
  paint(shown.filter(([key]) => markedKeys.has(key)), heat);
}

function draw() {
  if (!canvas.clientWidth) return;  // as in print
  frame();
  drawGround();
  if (isGap(day)) hatch();
  const gridLabels = drawGrid();
  drawFires();
  writeLabels([...gridLabels, ...placeLabels()]);
  writePosition(...middle());
}

function writeLegend() {
  const steps = colourLimits(), [unit, unitKg] = massUnit(steps.at(-1)), legend = element("legend");
  legend.replaceChildren();
  add(legend, "b", `${unit} ${data.pollutants[pollutant]} in a ${rounded(dlat * 111.2)} km box:`);
  [0, ...steps].forEach((limit, i) => {
    const entry = add(legend, "span");
    add(entry, "i").style.background = data.colours.heat[i];
    entry.append(i ? `≥${(limit / unitKg).toLocaleString("en")}` : ">0");
  });
}

function add(parent, tag, text = "") {
  const child = parent.appendChild(document.createElement(tag));
  child.textContent = text;
  return child;
}
