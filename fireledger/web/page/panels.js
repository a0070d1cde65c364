// Words, tables and curves beside the map. Names come from users' files, so all text is set as text.

const DAY_MS = 86400e3;
const MASS_UNITS = [["g", 1e-3], ["kg", 1], ["t", 1e3], ["kt", 1e6], ["Mt", 1e9], ["Gt", 1e12]];
const SVG_TAGS = ["svg", "rect", "line", "text", "title"];
const LEGEND_DECADES = 4;
const MOST_ROWS = 400;  // of a table of days

const byId = (id) => document.getElementById(id);

export function element(tag, attributes, ...children) {
  const made = SVG_TAGS.includes(tag) ? document.createElementNS("http://www.w3.org/2000/svg", tag) : document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children.filter(Boolean));
  return made;
}

export const daysBetween = (first, last) => (Date.parse(last) - Date.parse(first)) / DAY_MS;
export const shiftDay = (day, days) => new Date(Date.parse(day) + days * DAY_MS).toJSON()?.slice(0, 10);

const DATES = new Intl.DateTimeFormat("en-GB", { day: "numeric", month: "short", year: "numeric", timeZone: "UTC" });
const dayInWords = (day) => DATES.format(new Date(day));
const period = (first, last) => first === last ? dayInWords(first) : `${dayInWords(first)} to ${dayInWords(last)}`;
const rounded = (value) => value.toLocaleString("en-GB", { maximumSignificantDigits: 3 });
const paragraph = (text, kind = "") => element("p", { class: kind }, text);
const placeOf = (fire) => [fire.province, fire.country].filter(Boolean).join(", ");

// As in the report, a unit is kept up to 9,990 t or kt.
function unitFor(kg) {
  return kg ? MASS_UNITS.find(([, unitKg]) => kg / unitKg < (unitKg <= 1 ? 999.5 : 9995)) ?? MASS_UNITS.at(-1) : MASS_UNITS[1];
}

function mass(kg) {
  const [unit, unitKg] = unitFor(kg);
  return `${rounded(kg / unitKg)} ${unit}`;
}

function warning(kind, text) {
  return element("p", { class: "warning" }, kind && element("strong", {}, `${kind}. `), text);
}

function table(heads, rows) {
  const row = (tag, cells) => element("tr", {}, ...cells.map((cell) => element(tag, {}, cell)));
  return element("table", {}, row("th", heads), ...rows.map((cells) => row("td", cells)));
}

const folded = (title, content) => element("details", {}, element("summary", {}, title), content);

// A bar for each day. `days` have day and value, and may have unobserved, from 0 to 1, and isProvisional.
function curve(days, first, last, inWords, subject) {
  const [width, top, bottom] = [330, 18, 98];
  const dayWidth = width / (daysBetween(first, last) + 1);
  const peak = days.reduce((highest, each) => (each.value > (highest.value ?? 0) ? each : highest), {});
  const bar = (day, kind, share, more) => element("rect", {
    class: kind, x: daysBetween(first, day) * dayWidth, y: bottom - share * (bottom - top),
    width: dayWidth > 5 ? dayWidth - 1 : Math.max(dayWidth, 0.6), height: share * (bottom - top), ...more,
  });
  const gaps = days.filter((each) => each.unobserved > 0.005)
    .map((each) => bar(each.day, "unobserved", 1, { opacity: 0.7 * each.unobserved, "shape-rendering": "crispEdges", width: dayWidth }));
  const bars = days.filter((each) => each.value > 0).map((each) => {
    const drawn = bar(each.day, each.isProvisional ? "provisional" : "burned", each.value / peak.value);
    drawn.append(element("title", {}, `${dayInWords(each.day)}: ${inWords(each.value)}`));
    return drawn;
  });
  const caption = peak.value ? `${subject}, at most ${inWords(peak.value)} on ${dayInWords(peak.day)}` : `${subject}: none`;
  const drawing = element("svg", { class: "curve", viewBox: `0 0 ${width} 116`, role: "img", "aria-label": caption },
    element("text", { y: 12 }, caption),
    element("line", { x2: width, y1: bottom, y2: bottom }),
    element("text", { y: 112 }, dayInWords(first)),
    element("text", { x: width, y: 112, "text-anchor": "end" }, dayInWords(last)));
  for (const each of [...gaps, ...bars]) drawing.append(each);
  return drawing;
}

// The colours span four decades, up to a little over what burned ground emits. They hold for all days and zooms.
export function showLegend({ pollutant }, inventory, colours) {
  const top = Math.round(Math.log10(3 * (inventory.kg_per_burned_km2[pollutant] || 1)));
  const valueAt = (share) => 10 ** (top - LEGEND_DECADES * (1 - share));
  const short = (value) => value.toLocaleString("en-US", { notation: "compact", maximumSignificantDigits: 1 }).replace("K", "k");
  const ticks = Array.from({ length: LEGEND_DECADES + 1 }, (_, step) => short(valueAt(step / LEGEND_DECADES)));
  byId("legend-title").textContent = `${pollutant} in kg per km² of ground`;
  byId("ramp").style.background = `linear-gradient(to right, ${colours})`;
  byId("ticks").replaceChildren(...ticks.map((tick) => element("span", {}, tick)));
  return colours.map((colour, index) => ({ colour, value: valueAt(index / (colours.length - 1)) }));
}

export function showTotal(total, { pollutant, from, to }, inventory, longNames) {
  const name = total ? total.name ?? "Everywhere" : "No total";
  byId("area-title").textContent = name[0].toUpperCase() + name.slice(1);
  if (!total) return byId("total").replaceChildren();

  const parts = [paragraph("Not known", "amount")];
  if (total.mass_kg !== null) {
    const [unit, unitKg] = unitFor(total.mass_kg);
    const probability = inventory.range_probability ? `${Math.round(100 * inventory.range_probability)} % range` : "Range";
    parts[0] = element("p", {}, element("span", { class: "amount" }, mass(total.mass_kg)), ` of ${longNames[pollutant] ?? pollutant}`);
    parts.push(paragraph(`${probability}: ${rounded(total.mass_low_kg / unitKg)} to ${rounded(total.mass_high_kg / unitKg)} ${unit}.`));
    parts.push(paragraph(`${rounded(total.area_km2)} km² burned.`));
  }
  const days = total.days.map(({ day, mass_kg, observed_share }) => ({
    day, value: mass_kg, unobserved: mass_kg === null ? 1 : 1 - observed_share,
    isProvisional: total.provisional_from !== null && day >= total.provisional_from,
  }));
  const keys = [
    days.some((each) => each.unobserved > 0.005) && element("span", { class: "key unobserved" }, "not observed"),
    total.provisional_from && element("span", { class: "key provisional" }, "provisional"),
  ];
  parts.push(curve(days, from, to, mass, "Each day"), element("p", { class: "muted" }, ...keys));
  if (days.length <= MOST_ROWS) {
    const rows = total.days.map((each) => each.mass_kg === null
      ? [each.day, "not known", "not known"] : [each.day, rounded(each.area_km2), mass(each.mass_kg)]);
    parts.push(folded("The days as a table", table(["Day", "km²", pollutant], rows)));
  }
  if (total.definition) parts.push(paragraph(total.definition, "muted"));
  parts.push(...total.warnings.map(({ kind, text }) => warning(kind, text)));
  byId("total").replaceChildren(...parts);
}

export function showFire(fire, pollutant) {
  const range = fire.area_low_km2 === null ? "" : ` (${rounded(fire.area_low_km2)} to ${rounded(fire.area_high_km2)})`;
  const emitted = fire.emissions.find((each) => each.pollutant === pollutant);
  const growth = fire.days.map(({ day, area_km2 }) => ({ day, value: area_km2, isProvisional: fire.is_provisional }));
  const days = fire.days.map((each) => [
    each.day, rounded(each.area_km2), rounded(each.cumulative_area_km2), mass(each.emissions_kg[pollutant] ?? 0),
  ]);
  byId("fire-title").textContent = `Fire ${fire.fire_id}`;
  byId("fire-story").replaceChildren(
    paragraph(`${placeOf(fire)}, in ${fire.cover}. ${period(fire.first_day, fire.last_day)}.`),
    paragraph(`The whole fire burned ${rounded(fire.area_km2)} km²${range}, and emitted ${mass(emitted?.mass_kg ?? 0)} of ${pollutant}.`),
    curve(growth, fire.first_day, fire.last_day, (km2) => `${rounded(km2)} km²`, "Growth"),
    folded("Its days as a table", table(["Day", "New km²", "km² so far", pollutant], days)),
    folded("All its emissions", table(["Pollutant", "Mass"], fire.emissions.map((each) => [each.pollutant, mass(each.mass_kg)]))),
    ...fire.notes.map((note) => warning(null, note)),
  );
}

export function showLargest(fires, open) {
  const items = fires.map((fire) => {
    const button = element("button", { type: "button", "data-fire": fire.fire_id },
      element("strong", {}, `${rounded(fire.area_km2)} km²`), ` ${placeOf(fire)}`,
      element("br", {}), element("span", { class: "muted" }, period(fire.first_day, fire.last_day)));
    button.addEventListener("click", () => open(fire.fire_id));
    return element("li", {}, button);
  });
  const focused = byId("largest").contains(document.activeElement) && document.activeElement.dataset.fire;
  byId("largest").replaceChildren(...(items.length ? items : [element("li", { class: "muted" }, "None in this view on these days.")]));
  if (focused) byId("largest").querySelector(`[data-fire="${focused}"]`)?.focus();
}
