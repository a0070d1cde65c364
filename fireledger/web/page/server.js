// Questions to the server. Addresses are relative, so that the page also works behind a proxy.

export const BASE = new URL(".", location.href).href;

export async function ask(address) {
  const response = await fetch(BASE + address, { headers: { Accept: "application/json" } })
    .catch(() => { throw new Error("The server does not answer."); });
  const answer = await response.json().catch(() => ({ detail: `the server answered with status ${response.status}` }));
  if (response.ok) return answer;
  throw new Error(answer.detail[0].toUpperCase() + answer.detail.slice(1));
}

export function layerQuery({ inventory, pollutant, from, to, state }, more = {}) {
  return new URLSearchParams({ inventory, pollutant, from_day: from, to_day: to, state, ...more });
}
