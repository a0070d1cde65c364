// Moving the map by mouse, fingers, keys and buttons. Positions are in the canvas's pixels.
const MOST_ZOOM = 64, KEY_PIXELS = 60, DRAG_PIXELS = 5;
const pointers = new Map();  // where each finger, or the pressed mouse, is
let draggedPixels = 0;

const spotOf = (event) => [event.offsetX * devicePixelRatio, event.offsetY * devicePixelRatio];
const wasDragged = () => draggedPixels > DRAG_PIXELS * devicePixelRatio;

function moveTo(lon, lat, zoom) {
  Object.assign(view, { lon, lat, zoom: clamp(zoom, 1, MOST_ZOOM) });
  draw();
}

// Zoom, and bring the ground that was at one pixel to another.
function move(factor, from = middle(), to = from) {
  const [lon, lat] = lonLatAt(...from), [middleX, middleY] = middle();
  const zoom = clamp(view.zoom * factor, 1, MOST_ZOOM), scale = view.scale * zoom / view.zoom;
  moveTo(lon - (to[0] - middleX) / scale / data.squeeze, lat + (to[1] - middleY) / scale, zoom);
}

function pan(right, down) {
  const [x, y] = middle(), pixels = KEY_PIXELS * devicePixelRatio;
  move(1, [x + right * pixels, y + down * pixels], [x, y]);
}

// On a phone the whole map would be a thin strip, so it opens on the stretch that emitted most.
function fillTheFrame() {
  const zoom = canvas.height / ((north - south) * view.scale);
  if (zoom < 1.2) return;
  const across = Math.floor(0.9 * canvas.width / (view.scale * zoom * data.squeeze * dlon));
  const columnKg = new Float64Array(Math.ceil((east - lon0) / dlon));
  for (const [key, boxKg] of everything) columnKg[key % 65536] += boxKg;
  const stretchKg = columnKg.map((_, first) => columnKg.subarray(first, first + across).reduce((a, b) => a + b));
  const first = stretchKg.indexOf(Math.max(...stretchKg));
  const last = first + columnKg.subarray(first, first + across).findLastIndex(Boolean);
  moveTo(lon0 + (first + last + 1) / 2 * dlon, view.lat, zoom);
}

// The point between the fingers, and how far apart they are. One finger does not zoom.
function grip() {
  const [a, b = a] = pointers.values();
  return { spot: [(a[0] + b[0]) / 2, (a[1] + b[1]) / 2], apart: Math.hypot(a[0] - b[0], a[1] - b[1]) || 1 };
}

canvas.onpointerdown = (event) => {
  if (event.button) return;
  draggedPixels = pointers.size ? Infinity : 0;
  pointers.set(event.pointerId, spotOf(event));
  canvas.setPointerCapture(event.pointerId);
};
canvas.onpointermove = (event) => {
  if (!pointers.has(event.pointerId)) return writePosition(...spotOf(event));
  const before = grip();
  pointers.set(event.pointerId, spotOf(event));
  const after = grip();
  draggedPixels += Math.hypot(after.spot[0] - before.spot[0], after.spot[1] - before.spot[1]);
  move(after.apart / before.apart, before.spot, after.spot);
};
canvas.onpointerup = canvas.onpointercancel = (event) => pointers.delete(event.pointerId);
canvas.onpointerleave = () => writePosition(...middle());
canvas.onwheel = (event) => {
  if (view.zoom === 1 && event.deltaY > 0) return;  // let the page scroll past
  event.preventDefault();
  move(event.deltaY < 0 ? 1.25 : 0.8, spotOf(event));
};

const keys = {
  ArrowLeft: () => pan(-1, 0), ArrowRight: () => pan(1, 0), ArrowUp: () => pan(0, -1), ArrowDown: () => pan(0, 1),
  "+": () => move(2), "=": () => move(2), "-": () => move(0.5), Home: () => move(0),
  Enter: (event) => chooseNextFire(event.shiftKey ? -1 : 1),
};
canvas.onkeydown = (event) => {
  if (!keys[event.key] || event.ctrlKey || event.metaKey || event.altKey) return;  // those are the browser's
  event.preventDefault();
  keys[event.key](event);
};
element("in").onclick = keys["+"];
element("out").onclick = keys["-"];
element("home").onclick = keys.Home;
addEventListener("resize", draw);
