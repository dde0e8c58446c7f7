// The controller draws and escapes every part. This only fetches them, and changes the page in place to match.
const interval = 500;
const patience = 1500;
const [find, trouble, details, picture, zoom, skip] =
  ["find", "trouble", "details", "picture", "zoom", "skip"].map(id => document.getElementById(id));
const shown = new Map();
let timer;
let alarm;
let latest = 0;
let pressedAt = -Infinity;

async function fetchAnswer() {
  const query = new URLSearchParams(location.hash.slice(1));
  query.set("find", find.value);
  query.set("width", picture.offsetWidth - 100);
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
      Idiomorph.morph(document.getElementById(id), html, { morphStyle: "innerHTML" });
    }
  }
}

async function refresh() {
  clearTimeout(timer);
  const turn = ++latest;
  // A frozen controller still accepts the request.
  alarm ??= setTimeout(() => trouble.textContent ||= "The controller does not answer.", patience);
  const [{ only, ...parts }, message] = await fetchAnswer().then(answer => [answer, ""], error => [{}, error.message]);
  if (turn === latest) {
    alarm = clearTimeout(alarm);
    trouble.textContent = message;
    // A row that moved away between press and release would lose the click.
    if (performance.now() - pressedAt > patience) {
      show(parts);
    }
    if (!document.hidden) {
      timer = setTimeout(refresh, interval);
    }
  }
  return only;
}

async function showChoice() {
  details.parentElement.scrollTo(0, 0);
  scrollTo(0, 0);
  if (location.hash) {
    details.focus({ preventScroll: true });
  }
  await refresh();
  picture.querySelector(".chosen")?.scrollIntoView({ block: "nearest", inline: "center" });
}

async function onKey(event) {
  if (event.key === "Enter" && event.target === find) {
    const only = await refresh();
    if (only) {
      location.hash = only;
    }
  } else if (event.key === "/" && event.target !== find) {
    event.preventDefault();
    find.focus();
    find.select();
  }
}

addEventListener("pointerdown", () => pressedAt = performance.now());
for (const type of ["click", "pointercancel"]) {
  addEventListener(type, () => pressedAt = -Infinity);
}
addEventListener("hashchange", showChoice);
addEventListener("keydown", onKey);
document.addEventListener("visibilitychange", refresh);
find.addEventListener("input", refresh);
skip.addEventListener("click", () => details.focus());

// A phone would shrink the labels until nobody could read them.
zoom.checked = matchMedia("(max-width: 50rem)").matches;
refresh();
