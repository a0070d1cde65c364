// The details of the fire that is chosen. Fires are numbered from 1, largest first; 0 is any other.
const fires = {
  first: unpack(data.fires.first, Int32Array), last: unpack(data.fires.last, Int32Array),
  areaKm2: unpack(data.fires.areaKm2, Float32Array), kg: unpack(data.fires.kg, Float32Array),
  wholeKm2: unpack(data.fires.wholeKm2, Float32Array), isPartial: unpack(data.fires.isPartial, Uint8Array),
  lowKm2: unpack(data.fires.lowKm2, Float32Array), highKm2: unpack(data.fires.highKm2, Float32Array),
  cutOff: unpack(data.fires.cutOff, Uint8Array),
  plumeTopM: unpack(data.fires.plumeTopM, Float32Array), powerIsSeen: unpack(data.fires.powerIsSeen, Uint8Array),
  hasWeather: unpack(data.fires.hasWeather, Uint8Array), isCluster: unpack(data.fires.isCluster, Uint8Array),
  lon: unpack(data.fires.lon, Float32Array), lat: unpack(data.fires.lat, Float32Array),
  label: unpack(data.fires.label, Uint16Array),
};
const fireCount = fires.first.length, panel = element("fire"), details = element("details");
const REACH_PIXELS = 12, MOST_ZOOM_ON_A_FIRE = 12;  // so that its surroundings stay in sight
let chosenFire = null, chosenWith = canvas;

const entriesShown = () => day === null ? [0, kg.length] : [data.starts[day], data.starts[day + 1]];

// The fire that emitted most in the drawn box nearest to a pixel, or null if no box is near.
function fireAt(x, y) {
  const boxPixels = dlat * view.scale;
  let nearest = null, distance = REACH_PIXELS * devicePixelRatio + boxPixels / 2;
  for (const [key] of shown) {
    const [boxX, boxY] = pixelOf(key), apart = Math.hypot(boxX - x, boxY - y);
    if (apart <= distance) [nearest, distance] = [key, apart];
  }
  if (nearest === null) return null;
  const [start, stop] = entriesShown();
  const sums = new Map();
  for (let i = start; i < stop; i++) {
    if (keyOf(i) === nearest) sums.set(fireOf[i], (sums.get(fireOf[i]) || 0) + kg[i]);
  }
  return [...sums].sort((a, b) => b[1] - a[1])[0][0];
}

function plumeInWords(i) {
  if (Number.isNaN(fires.plumeTopM[i])) return "not computed";
  const power = fires.powerIsSeen[i] ? "measured" : "estimated", weather = fires.hasWeather[i] ? "loaded" : "assumed";
  const together = fires.isCluster[i] ? ", as if it were one fire" : "";
  return `up to ${rounded(fires.plumeTopM[i])} m above ground, modelled from ${power} power and ${weather} weather${together}`;
}

function describe(i) {
  add(details, "h3", `${fires.isCluster[i] ? "Cluster of fires" : "Fire"} ${data.fires.ids[i]}`);
  add(details, "p", `${data.fires.labels[fires.label[i]]} · ${positionInWords(fires.lon[i], fires.lat[i])}`);
  const list = add(details, "dl");
  list.className = "basis";
  const whole = `${rounded(fires.wholeKm2[i])} km² (68 % range ${rounded(fires.lowKm2[i])} to ${rounded(fires.highKm2[i])})`;
  const within = fires.isPartial[i] ? " within this report" : "", cutOff = data.fires.cutOffs[fires.cutOff[i]];
  const terms = [
    ["Dates", [...new Set([fires.first[i], fires.last[i]])].map(isoDate).join(" to ")],
    ["Area", within ? `${rounded(fires.areaKm2[i])} km²${within}, of ${whole}` : whole],
    [data.pollutants[pollutant], mass(fires.kg[pollutant * fireCount + i]) + within],
    ["Plume top", plumeInWords(i)],
  ];
  if (cutOff) terms.push(["Cut off", `${cutOff}: data are missing, so the fire may be larger`]);
  for (const [term, words] of terms) {
    add(list, "dt", term);
    add(list, "dd", words);
  }
}

function showFire(fire) {
  chosenFire = fire;
  marked = fire ? boxes(0, dayCount + 1, (i) => fireOf[i] === fire) : [];
  panel.hidden = fire === null;
  panel.classList.toggle("left", marked.length > 0 && pixelOf(marked[0][0])[0] > canvas.width / 2);  // out of its way
  details.replaceChildren();
  if (fire) describe(fire - 1);
  if (fire === 0) add(details, "p", "The page has no details of this fire: it is not among the largest.");
  draw();
}

// For the keyboard: the next smaller or larger of the fires in sight.
function chooseNextFire(direction) {
  const [start, stop] = entriesShown(), inSight = new Set();
  for (let i = start; i < stop; i++) {
    const [x, y] = pixelOf(keyOf(i));
    if (x >= 0 && x <= view.width && y >= 0 && y <= view.height) inSight.add(fireOf[i]);
  }
  const largestFirst = [...inSight].sort((a, b) => (a || Infinity) - (b || Infinity));
  const next = (largestFirst.indexOf(chosenFire) + direction) % largestFirst.length;
  chosenWith = canvas;
  showFire(largestFirst.at(next) ?? null);
}

// A fire's middle and its width in degrees of latitude, by its boxes. One that emitted nothing has none.
function extentOf(fire) {
  const spots = boxes(0, dayCount + 1, (i) => fireOf[i] === fire).map(([key]) => lonLatAt(...pixelOf(key)));
  if (!spots.length) spots.push([west + (fires.lon[fire - 1] - west + 720) % 360, fires.lat[fire - 1]]);
  const [lons, lats] = [0, 1].map((axis) => Float64Array.from(spots, (spot) => spot[axis]).sort());
  const degrees = Math.max((lons.at(-1) - lons[0]) * data.squeeze, lats.at(-1) - lats[0]) + dlat;
  return [(lons[0] + lons.at(-1)) / 2, (lats[0] + lats.at(-1)) / 2, degrees];
}

function goToFire(fire, control) {
  const [lon, lat, degrees] = extentOf(fire);
  const zoomToHalfTheMap = view.zoom * Math.min(view.width, view.height) / 2 / (degrees * view.scale);
  const zoomToFill = Math.max(view.height / (north - south) / view.scale * view.zoom, 1);
  showAllDays();
  moveTo(lon, lat, Math.min(zoomToHalfTheMap, MOST_ZOOM_ON_A_FIRE * zoomToFill));
  showFire(fire);
  chosenWith = control;
  canvas.scrollIntoView();
  canvas.focus({ preventScroll: true });
}

// The focus goes back to where the fire was chosen. Only a keyboard takes the page there too.
function closeFire(byKeyboard) {
  showFire(null);
  (chosenWith.closest(".unseen") ? canvas : chosenWith).focus({ preventScroll: !byKeyboard });
}

canvas.onclick = (event) => {
  if (wasDragged()) return;
  chosenWith = canvas;
  showFire(fireAt(...spotOf(event)));
};
element("close").onclick = (event) => closeFire(event.detail === 0);
addEventListener("keydown", (event) => event.key === "Escape" && chosenFire !== null && closeFire(true));
for (const tableRow of all("tr[data-fire]")) {
  tableRow.onclick = (event) => {
    const link = tableRow.querySelector("a");
    if (event.target !== link && getSelection().toString()) return;  // the reader is copying from the row
    event.preventDefault();
    goToFire(Number(tableRow.dataset.fire), link);
  };
}
const largestFire = fires.isCluster.indexOf(0) + 1;
element("largest").hidden = !largestFire;
element("largest").onclick = () => goToFire(largestFire, element("largest"));
