// The map itself: borders and names, emissions, fires, and what is missing or chosen.
import { BASE, layerQuery } from "./server.js";

const NOTHING = { type: "FeatureCollection", features: [] };
const ZOOM_OF_OUTLINES = 8;
const FINEST_TILE_ZOOM = 10;  // MapLibre enlarges these beyond it
const NAME_STYLES = {
  country: { font: "600 13px system-ui, sans-serif", colour: "#3d444d", minzoom: 0, maxzoom: 7 },
  province: { font: "12px system-ui, sans-serif", colour: "#59616a", minzoom: 4, maxzoom: 24 },
  custom: { font: "italic 12px system-ui, sans-serif", colour: "#6a3d9a", minzoom: 4, maxzoom: 24 },
};
const PATIENCE_MS = 3000;
const is = (property, value) => ["==", ["get", property], value];

function sourcesOf(layer) {
  const tiles = (path) => [`${BASE}${path}/{z}/{x}/{y}?${layerQuery(layer)}`];
  return {
    emissions: { type: "vector", tiles: tiles("emission_tiles"), maxzoom: FINEST_TILE_ZOOM },
    fires: { type: "vector", tiles: tiles("map/outlines"), minzoom: ZOOM_OF_OUTLINES, maxzoom: FINEST_TILE_ZOOM },
  };
}

// The first layer's sources are there from the start, so that its tiles are asked for with the borders.
function style(colours, layer) {
  const shapes = { type: "geojson", data: NOTHING };
  const borders = { source: "borders", "source-layer": "borders" };
  const line = (colour, width, more) => ({ type: "line", paint: { "line-color": colour, "line-width": width, ...more } });
  return {
    version: 8,
    sources: {
      borders: { type: "vector", tiles: [`${BASE}map/borders/{z}/{x}/{y}`], maxzoom: 7 },
      gaps: shapes, area: shapes, fire: shapes, sketch: shapes, names: shapes, ...sourcesOf(layer),
    },
    layers: [
      { id: "sea", type: "background", paint: { "background-color": colours.sea } },
      { id: "land", ...borders, type: "fill", filter: is("level", "country"), paint: { "fill-color": colours.land, "fill-antialias": false } },
      { id: "unobserved", source: "gaps", type: "fill", filter: is("kind", "not observed"), paint: { "fill-pattern": "hatch", "fill-antialias": false } },
      { id: "provinces", ...borders, filter: is("level", "province"), ...line("#b9bec4", 0.6) },
      { id: "countries", ...borders, filter: is("level", "country"), ...line("#7d858e", 0.8) },
      { id: "own", ...borders, filter: ["any", is("level", "custom"), is("level", "zone")], ...line("#6a3d9a", 1) },
      { id: "stale", source: "gaps", filter: is("kind", "stale"), ...line("#6a3d9a", 2, { "line-dasharray": [3, 2] }) },
      { id: "area", source: "area", ...line("#0969da", 2) },
      { id: "fire", source: "fire", ...line("#0969da", 2) },
      { id: "sketch", source: "sketch", ...line("#0969da", 2, { "line-dasharray": [2, 1] }) },
      { id: "corners", source: "sketch", type: "circle", filter: ["==", "$type", "Point"], paint: { "circle-color": "#0969da", "circle-radius": 4 } },
      ...Object.entries(NAME_STYLES).reverse().map(([level, { minzoom, maxzoom }]) => ({
        id: `${level} names`, source: "names", type: "symbol", minzoom, maxzoom,
        filter: ["all", is("level", level), [">=", ["zoom"], ["get", "zoom"]]],
        layout: { "icon-image": ["concat", level, ":", ["get", "name"]], "symbol-sort-key": ["get", "zoom"], "icon-padding": 6 },
      })),
    ],
  };
}

// MapLibre's own text needs font files. A name is drawn in the browser's font instead, and placed as an icon.
function picture(id) {
  const context = document.createElement("canvas").getContext("2d", { willReadFrequently: true });
  const resize = (width, height) => {
    Object.assign(context.canvas, { width: 2 * Math.ceil(width), height: 2 * height });
    context.scale(2, 2);
  };
  if (id === "hatch") {
    resize(8, 8);
    context.fillStyle = "#70777f22";
    context.fillRect(0, 0, 8, 8);
    context.strokeStyle = "#70777f44";
    context.stroke(new Path2D("M0 8L8 0M-1 1L1 -1M7 9L9 7"));
  } else {
    const [, level, name] = id.match(/(.*?):(.*)/s);
    const { font, colour } = NAME_STYLES[level];
    context.font = font;
    resize(context.measureText(name).width + 6, 20);
    Object.assign(context, { font, fillStyle: colour, strokeStyle: "#fffc", lineWidth: 3, lineJoin: "round" });
    context.strokeText(name, 3, 14);
    context.fillText(name, 3, 14);
  }
  return context.getImageData(0, 0, context.canvas.width, context.canvas.height);
}

maplibregl.prewarm();  // its workers start while the page asks what there is to show

export class FireMap {
  // `camera` is "zoom,latitude,longitude". Without it the map opens on `bounds`.
  constructor(container, colours, layer, camera, bounds, positionLabel) {
    const [zoom, lat, lon] = (camera ?? "").split(",").map(Number);
    const isCamera = zoom >= 0 && Math.abs(lat) <= 90 && Number.isFinite(lon);
    const opening = isCamera ? { zoom, center: [lon, lat] } : { bounds, fitBoundsOptions: { padding: 24, maxZoom: 8 } };
    const map = this.map = window.map = new maplibregl.Map({
      container, style: style(colours, layer), ...opening, maxZoom: 14, fadeDuration: 0,
      attributionControl: false, dragRotate: false, touchPitch: false,
      locale: { "Map.Title": "Map of emissions. Arrow keys pan, plus and minus zoom, and Enter chooses a fire." },
    });
    map.touchZoomRotate.disableRotation();
    map.keyboard.disableRotation();
    map.addControl(new maplibregl.NavigationControl({ showCompass: false }));
    map.addControl(new maplibregl.ScaleControl(), "bottom-right");
    map.on("styleimagemissing", ({ id }) => map.addImage(id, picture(id), { pixelRatio: 2 }));
    map.on("mousemove", ({ lngLat }) => {
      positionLabel.textContent = `${lngLat.lat.toFixed(2)}, ${lngLat.wrap().lng.toFixed(2)}`;
    });
    this.canvas = map.getCanvas();
    this.isReady = map.once("style.load");
  }

  on({ chosen, moved, failed }) {
    const { map } = this;
    map.on("click", ({ point }) => chosen(point));
    this.canvas.addEventListener("keydown", ({ key }) => key === "Enter" && chosen(map.project(map.getCenter())));
    map.on("moveend", () => {
      const { lng, lat } = map.getCenter().wrap();
      moved([map.getZoom().toFixed(2), lat.toFixed(4), lng.toFixed(4)].join(","));
    });
    map.on("error", () => failed("A part of the map could not be loaded, so it may lack fires."));
    map.on("movestart", () => failed(null));
    map.on("idle", () => map.getContainer().setAttribute("data-drawn", "true"));
    this.forgetFailure = () => failed(null);
  }

  // `scale` has a colour for each of some values of kg/km².
  showLayer(layer, scale) {
    const { map } = this;
    map.getContainer().setAttribute("data-drawn", "false");
    this.forgetFailure();
    for (const id of ["emissions", "outlines", "fires"]) map.getLayer(id) && map.removeLayer(id);
    for (const [id, source] of this.hasShownALayer ? Object.entries(sourcesOf(layer)) : []) {
      map.removeSource(id);
      map.addSource(id, source);
    }
    this.hasShownALayer = true;

    const stops = scale.flatMap(({ value, colour }) => [Math.log10(value), colour]);
    const colour = ["interpolate", ["linear"], ["log10", ["max", ["get", "kg_per_km2"], 1e-30]], ...stops];
    const scars = { source: "fires", "source-layer": "fires" };
    map.addLayer({ id: "emissions", source: "emissions", "source-layer": "emissions", type: "fill", paint: { "fill-color": colour, "fill-antialias": false } }, "provinces");
    map.addLayer({ id: "fires", ...scars, type: "fill", paint: { "fill-opacity": 0 } }, "stale");
    map.addLayer({ id: "outlines", ...scars, type: "line", paint: { "line-color": "#3b0a0a", "line-width": 0.7 } }, "stale");
  }

  // It resolves when the map is drawn, or has taken too long.
  drawn() {
    return Promise.race([this.map.once("idle"), new Promise((done) => setTimeout(done, PATIENCE_MS))]);
  }

  setShapes(source, geojson) {
    this.map.getSource(source).setData(geojson ?? NOTHING);
  }

  // A name shows from the zoom at which its area is about 25 pixels wide.
  showNames(regions) {
    const features = regions.map(({ level, name, lon, lat, size }) => ({
      type: "Feature",
      geometry: { type: "Point", coordinates: [lon, lat] },
      properties: { level: level === "zone" ? "custom" : level, name, zoom: Math.log2(25 * 360 / 512 / Math.sqrt(size || 1e-9)) },
    }));
    this.setShapes("names", { type: "FeatureCollection", features });
  }

  // The server takes an edge to be straight in degrees, which on this map is a curve.
  showSketch(corners) {
    this.canvas.style.cursor = corners ? "crosshair" : "";
    corners ? this.map.doubleClickZoom.disable() : this.map.doubleClickZoom.enable();
    if (!corners?.length) return this.setShapes("sketch", null);
    const steps = Array.from({ length: 21 }, (_, step) => step / 20);
    const edge = ([x0, y0], [x1, y1]) => steps.map((share) => [x0 + share * (x1 - x0), y0 + share * (y1 - y0)]);
    const ring = corners.flatMap((corner, index) => edge(corner, corners[(index + 1) % corners.length]));
    const geometries = [{ type: "LineString", coordinates: ring }, { type: "MultiPoint", coordinates: corners }];
    this.setShapes("sketch", { type: "GeometryCollection", geometries });
  }

  lonLat(point) {
    return this.map.unproject(point).toArray().map((degrees) => Number(degrees.toFixed(4)));
  }

  fireAt(point) {
    return this.map.queryRenderedFeatures(point, { layers: ["fires"] })[0]?.properties.fire_id;
  }

  // West, south, east and north of the whole view, or of some pixels round a point. It may cross 180°.
  bbox(point, reach) {
    const corner = (sign) => this.map.unproject([point.x + sign * reach, point.y - sign * reach]);
    const box = point ? new maplibregl.LngLatBounds(corner(-1), corner(1)) : this.map.getBounds();
    const isAllRound = box.getEast() - box.getWest() >= 360;
    const [west, east] = isAllRound ? [-180, 180] : [box.getSouthWest().wrap().lng, box.getNorthEast().wrap().lng];
    return [west, box.getSouth(), east, box.getNorth()].map((degrees) => degrees.toFixed(5)).join(",");
  }

  goTo([west, south, east, north]) {
    const onTheMap = (lat) => Math.max(-85, Math.min(85, lat));
    this.map.fitBounds([west, onTheMap(south), east, onTheMap(north)], { padding: 32, maxZoom: 11, animate: false });
  }
}
