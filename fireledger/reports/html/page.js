// The reader's choice of pollutant, and of the figures' size. The page holds each pollutant's text and tables.
const leading = all("[data-pollutant]")[0].dataset.pollutant;

function choose(name) {
  for (const part of all("[data-pollutant]")) part.classList.toggle("unseen", part.dataset.pollutant !== name);
  for (const note of all(".stays")) note.classList.toggle("unseen", name === leading);
  for (const button of all("#pollutants button")) button.setAttribute("aria-pressed", button.value === name);
  mapPollutant(data.pollutants.indexOf(name));
  showFire(chosenFire);
}

for (const button of all("#pollutants button")) {
  button.onclick = () => {
    choose(button.value);
    // The address keeps the choice, for a reload or a link.
    history.replaceState(null, "", `?pollutant=${encodeURIComponent(button.value)}${location.hash}`);
  };
}
for (const button of all(".fit")) {
  button.onclick = () => {
    const isWhole = button.closest("figure").classList.toggle("whole");
    button.setAttribute("aria-pressed", isWhole);
  };
}

const asked = new URLSearchParams(location.search).get("pollutant");
choose(data.pollutants.includes(asked) ? asked : leading);
fillTheFrame();
