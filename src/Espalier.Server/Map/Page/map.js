// The controller draws and escapes every part. This only fetches them, and swaps in those that have changed.
const interval = 500;
const find = document.getElementById("find");
const trouble = document.getElementById("trouble");
const shown = new Map();
let timer;
let latest = 0;

async function fetchParts() {
  const query = new URLSearchParams(location.hash.slice(1));
  query.set("find", find.value);
  const address = `${location.origin}${location.pathname}map/parts?${query}`;
  const response = await fetch(address, { signal: AbortSignal.timeout(10_000) }).catch(() => null);
  if (!response?.ok) {
    throw new Error(await response?.text() || "The controller does not answer.");
  }
  return response.json();
}

function show(parts) {
  for (const [id, html] of Object.entries(parts)) {
    if (shown.get(id) !== html) {
      shown.set(id, html);
      document.getElementById(id).innerHTML = html;
    }
  }
}

async function refresh() {
  clearTimeout(timer);
  const turn = ++latest;
  const [parts, message] = await fetchParts().then(parts => [parts, ""], error => [{}, error.message]);
  if (turn === latest) {
    show(parts);
    trouble.textContent = message;
    if (!document.hidden) {
      timer = setTimeout(refresh, interval);
    }
  }
}

addEventListener("hashchange", refresh);
document.addEventListener("visibilitychange", refresh);
find.addEventListener("input", refresh);
refresh();
