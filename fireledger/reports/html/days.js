// The day that the map shows, or null for all, and the controls that step through the days.
const slider = element("day");
const DAY_MS = 200, READING_MS = 2000;
let timer = null;

const hasEmission = (day) => dailyKg[day] > 0 || data.starts[day + 1] > data.starts[day];
const isGap = (day) => day !== null && !observedShare[day] && !hasEmission(day);

function dayInWords() {
  const name = data.pollutants[pollutant];
  if (day === null) return `All days: ${mass(dailyKg.reduce((sum, each) => sum + each, 0))} ${name}`;
  if (isGap(day)) return `${isoDate(day)}: not observed`;
  const share = observedShare[day];
  const part = share > 0 && share < 1 ? ` (${share < 0.005 ? "<1" : Math.round(share * 100)} % observed)` : "";
  return `${isoDate(day)}: ${mass(dailyKg[day])} ${name}${part}`;
}

// Why the map of a day is empty, if it is.
function emptyInWords() {
  if (day === null || hasEmission(day)) return "";
  if (isGap(day)) return "No data: what burned on this day is not known.";
  return observedShare[day] < 1 ? "Partly observed, with no emission there." : "Observed, with no emission.";
}

// `shares` are the observed shares of the days that a step passed over.
function skippedInWords(shares) {
  if (!shares.length) return "";
  const unseen = shares.filter((share) => !share).length;
  const days = `${shares.length.toLocaleString("en")} ${shares.length > 1 ? "days" : "day"}`;
  const years = shares.length > 365 ? ` (${(shares.length / 365.25).toFixed(1)} years)` : "";
  let why = `${unseen.toLocaleString("en")} not observed, the rest with no emission`;
  if (unseen === shares.length) why = "not observed";
  if (!unseen) why = `${shares.some((share) => share < 1) ? "partly " : ""}observed, with no emission`;
  return `Skipped ${days}${years}: ${why}.`;
}

function show(chosen, skippedShares = []) {
  day = chosen;
  shown = day === null ? everything : boxes(day, day + 1);
  const newYear = day === null ? 0 : (Date.UTC(dateOf(day).getUTCFullYear()) - dateOf(0)) / 864e5;
  earlier = day === null || isGap(day) ? [] : boxes(Math.max(newYear, 0), day);
  slider.value = day || 0;
  slider.setAttribute("aria-valuetext", dayInWords());
  element("readout").textContent = dayInWords();
  element("notice").textContent = emptyInWords() || skippedInWords(skippedShares);
  writeLegend();
  draw();
}

// The strip under the slider is hatched, and each observed day is painted over that.
function markObservedDays() {
  const strip = element("gaps"), pen = strip.getContext("2d");
  strip.width = Math.min(dayCount, 4096);
  strip.style.visibility = data.hasGaps ? "" : "hidden";
  const width = strip.width / dayCount;
  pen.fillStyle = data.colours.marked;
  observedShare.forEach((share, i) => share && pen.fillRect(Math.floor(i * width), 0, 1, 1));
}

// Go to the nearest day with emission. Returns the observed shares of those between, or null at the end.
function step(direction) {
  const skippedShares = [];
  for (let next = (day ?? -1) + direction; next >= 0 && next < dayCount; next += direction) {
    if (hasEmission(next)) {
      show(next, skippedShares);
      return skippedShares;
    }
    skippedShares.push(observedShare[next]);
  }
  return null;
}

function play(on) {
  clearTimeout(timer);
  const skippedShares = on ? step(1) : null;
  // After a gap in the data, wait until its notice can have been read.
  timer = skippedShares && setTimeout(play, skippedShares.includes(0) ? READING_MS : DAY_MS, true);
  element("play").textContent = timer ? "Pause" : "Play";
}

function showAllDays() {
  play(false);
  show(null);
}

element("next").onclick = () => step(1);
element("previous").onclick = () => step(-1);
element("play").onclick = () => play(!timer);
element("all").onclick = showAllDays;
slider.max = dayCount - 1;
slider.oninput = () => show(Number(slider.value));
markObservedDays();
