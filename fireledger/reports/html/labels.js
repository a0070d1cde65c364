// The map's lines of latitude and longitude, and its names of countries and provinces.
const GRID_DEGREES = [0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 30, 60, 90];
const GRID_PIXELS = 90, LETTER_PIXELS = 12;

function inDegrees(degrees, sides, decimals) {
  const turned = (degrees + 540) % 360 - 180;  // the map's longitudes run on past 180°
  const size = Math.abs(turned).toFixed(decimals);
  return `${size}°${size % 180 ? sides[Number(turned < 0)] : ""}`;
}

const positionInWords = (lon, lat) => `${inDegrees(lat, "NS", 2)}, ${inDegrees(lon, "EW", 2)}`;

function writePosition(x, y) {
  const [lon, lat] = lonLatAt(x, y);
  element("position").textContent = positionInWords(lon, clamp(lat, south, north));
}

// Round degrees from one to another, far enough apart to be labelled, each with its label.
function gridLines(from, to, pixelsPerDegree, sides) {
  const spacing = GRID_DEGREES.find((degrees) => degrees * pixelsPerDegree >= GRID_PIXELS * devicePixelRatio) ?? 180;
  const decimals = Math.max(0, -Math.floor(Math.log10(spacing))), lines = [];
  for (let i = Math.ceil(from / spacing); i * spacing < to; i++) lines.push([i * spacing, inDegrees(i * spacing, sides, decimals)]);
  return lines;
}

// Returns the labels of the lines, to be written over the fires.
function drawGrid() {
  const [left, top, right, bottom] = groundInSight(), letter = LETTER_PIXELS * devicePixelRatio;
  const [westEdge, northEdge] = lonLatAt(left, top), [eastEdge, southEdge] = lonLatAt(right, bottom), labels = [];
  context.fillStyle = "#00000014";
  for (const [lon, text] of gridLines(westEdge, eastEdge, view.scale * data.squeeze, "EW")) {
    const [x] = pixelAt(lon, north);
    context.fillRect(x, top, devicePixelRatio, bottom - top);
    labels.push({ text, x, y: bottom - letter });
  }
  for (const [lat, text] of gridLines(southEdge, northEdge, view.scale * 1.5, "NS")) {
    const [, y] = pixelAt(west, lat);
    context.fillRect(left, y, right - left, devicePixelRatio);
    labels.push({ text, x: left + 2.2 * letter, y });
  }
  return labels;
}

// Countries come first, and then the larger provinces. `room` is a place's width in pixels.
function placeLabels() {
  return data.places.map(([name, isCountry, lon, lat, squareDegrees]) => {
    const [x, y] = pixelAt(lon, lat), room = Math.sqrt(squareDegrees * data.squeeze) * view.scale;
    return { text: isCountry ? name.toUpperCase() : name, x, y, room };
  });
}

// A label is left out if it is much wider than its place, leaves the map, or would crowd a button or an earlier label.
function writeLabels(labels) {
  const letter = LETTER_PIXELS * devicePixelRatio, written = [], buttons = all(".zoom")[0];
  const [buttonsRight, buttonsBottom] = [buttons.offsetLeft + buttons.offsetWidth, buttons.offsetTop + buttons.offsetHeight];
  Object.assign(context, {
    font: `${letter}px system-ui, sans-serif`, textAlign: "center", textBaseline: "middle",
    fillStyle: "#3a4149", strokeStyle: "#ffffffe8", lineWidth: letter / 3, lineJoin: "round",
  });
  for (const { text, x, y, room = Infinity } of labels) {
    const half = context.measureText(text).width / 2;
    const isInside = x > half && x < canvas.width - half && y > letter / 2 && y < canvas.height - letter / 2;
    const crowds = (other) => Math.abs(other.x - x) < other.half + half + letter && Math.abs(other.y - y) < 1.5 * letter;
    const isCovered = x - half < buttonsRight * devicePixelRatio && y - letter / 2 < buttonsBottom * devicePixelRatio;
    if (!isInside || isCovered || room < Math.max(1.5 * half, 3 * letter) || written.some(crowds)) continue;
    context.strokeText(text, x, y);
    context.fillText(text, x, y);
    written.push({ x, y, half });
  }
}
