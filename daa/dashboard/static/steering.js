// The page of `daa steer`.

import { apColour, byId, changes, counted, element, lightTheme, setText, swatch } from "./dom.js";

const POLL_MS = 1000;
const MOST_COLUMNS = 8;
const MOST_ROWS = 200;
const SOURCES = { table: "its AP's station table", beacon: "its beacon report", probe: "a probe request" };

let state = null;
let places = new Map();

const whole = (share) => `${Math.round(100 * share).toLocaleString("en")}%`;
const mbps = (rate) => rate.toFixed(rate < 10 ? 2 : rate < 100 ? 1 : 0);
const ago = (s) => (s < 120 ? `${s} s` : s < 7200 ? `${Math.floor(s / 60)} min` : `${Math.floor(s / 3600)} h`);
const sum = (values) => values.reduce((total, value) => total + value, 0);
const busiestFirst = (a, b) => b.load - a.load || b.own_airtime - a.own_airtime;
const sharers = (ap) =>
  Object.entries(ap.contention).map(([other, share]) => (share < 0.995 ? `${other} (${whole(share)})` : other));

/** Replaces only the children whose data has changed, so that an address can be selected and copied. */
function fill(parent, items, build) {
  const old = new Map([...parent.children].map((node) => [node.key, node]));
  const nodes = items.map((item) => {
    const key = JSON.stringify([item, lightTheme.matches]);
    const node = old.get(key) ?? Object.assign(build(item), { key });
    old.delete(key);
    return node;
  });
  const kept = new Set(nodes);
  for (const node of [...parent.children]) if (!kept.has(node)) node.remove();
  nodes.forEach((node, k) => parent.children[k] === node || parent.insertBefore(node, parent.children[k] ?? null));
}

function figure(id, value, note) {
  setText(byId(id).querySelector("b"), value);
  setText(byId(id).querySelector("span"), note);
  byId(id).title = note;
}

function showFigures({ aps, clients, outcomes, advice, apply }) {
  const [top] = [...aps].sort(busiestFirst);
  figure("maximum", top ? whole(top.load) : "–", top ? `on ${top.name}` : "");
  figure("traffic", mbps(sum(clients.map((client) => client.throughput_mbps))), `Mbit/s on ${counted(aps.length, "AP")}`);
  const fixed = clients.filter((client) => client.fixed).length;
  figure("served", clients.length.toLocaleString("en"), `${fixed.toLocaleString("en")} left alone for now`);
  figure("moved", `${outcomes.moved}`, apply ? "confirmed by the new AP" : `${advice.length} advised`);
  const others = Object.entries(outcomes).filter(([outcome, count]) => outcome !== "moved" && count);
  const note = others.map(([outcome, count]) => `${count} ${outcome}`).join(", ");
  figure("unmoved", `${sum(others.map(([, count]) => count))}`, note);
}

function showAps({ aps }) {
  const scale = Math.max(1, ...aps.map((ap) => ap.load));
  const rows = aps.map((ap, place) => ({ ...ap, place, scale }));
  if (rows.length > MOST_COLUMNS) rows.sort(busiestFirst);
  fill(byId("loads"), rows, (ap) => {
    const [bar, lost, capacity] = ["now", "lost", "capacity"].map((kind) => element("i", kind));
    bar.style.width = `${(100 * ap.load) / scale}%`;
    bar.style.background = apColour(ap.place);
    lost.style.left = `${(100 * (ap.load - ap.shared_load)) / scale}%`;
    lost.style.width = `${(100 * ap.shared_load) / scale}%`;
    const shared = element("td", "split", whole(ap.shared_airtime));
    shared.title = sharers(ap).join(", ");
    capacity.style.left = `${100 / scale}%`;
    const name = element("th", "name", swatch(ap.place), ap.name);
    name.title = `${ap.name}: ${ap.ssids.join(", ")}`;
    return element(
      "tr",
      "",
      name,
      element("td", "wide", element("div", "bars", bar, lost, capacity)),
      element("td", "load", whole(ap.load)),
      element("td", "", whole(ap.airtime)),
      element("td", "split", whole(ap.own_airtime)),
      shared,
      ...[ap.channel ?? "", ap.clients].map((text) => element("td", "", text)),
      element("td", "", element("span", `tag ${ap.state}`, ap.state)),
    );
  });
  const sharing = aps.filter((ap) => sharers(ap).length).sort(busiestFirst);
  byId("loads-panel").classList.toggle("contended", sharing.length > 0);
  const busy = sharing.filter((ap) => ap.state === "busy").slice(0, 2);
  const said = busy.map((ap) => {
    const others = sharers(ap);
    return `${ap.name} shares with ${others.slice(0, 3).join(", ")}${others.length > 3 ? ` and ${others.length - 3} more` : ""}.`;
  });
  setText(byId("sharers"), ["The faint part of a bar is lost to APs on the same channel.", ...said].join(" "));
}

function level(client, link, named) {
  const kind = link.ap === client.ap ? "own" : link.usable ? "usable" : "";
  const node = element("span", `level ${kind}`, `${named ? `${link.ap} ` : ""}${link.signal_dbm ?? "?"}`);
  node.style.setProperty("--ap", apColour(places.get(link.ap)));
  if (link.source) node.title = `${link.ap}, from ${SOURCES[link.source]} ${ago(link.age_s)} ago`;
  return node;
}

function hearingCells(client, columns) {
  const own = client.hears.find((link) => link.ap === client.ap) ?? { ap: client.ap };
  const links = [own, ...client.hears.filter((link) => link !== own)];
  const cells = columns?.map((ap) => links.filter((link) => link.ap === ap)) ?? [links];
  const tags = [client.hungry && "wants more", client.fixed].filter(Boolean);
  return [
    element("td", "", mbps(client.throughput_mbps)),
    ...cells.map((some) => element("td", columns ? "cell" : "list wide", ...some.map((link) => level(client, link, !columns)))),
    element("td", columns ? "wide" : "", ...tags.map((tag) => element("span", "tag", tag))),
  ];
}

const newHead = changes();

function showHearing({ aps, clients }) {
  const wanted = byId("find").value.trim().toLowerCase();
  const found = clients.filter((client) => client.name.includes(wanted) || client.ap.toLowerCase().includes(wanted));
  const shown = found.length > MOST_ROWS ? found.sort((a, b) => b.airtime - a.airtime).slice(0, MOST_ROWS) : found;
  const columns = aps.length <= MOST_COLUMNS ? aps.map((ap) => ap.name) : null;
  if (newHead(columns)) {
    const heads = columns?.map((name) => Object.assign(element("th", "name", name), { title: name }));
    const [client, rate, hears, tags] = ["Client", "Mbit/s", "", ""].map((title) => element("th", "", title));
    byId("hearing-head").replaceChildren(element("tr", "", client, rate, ...(heads ?? [hears]), tags));
  }
  fill(byId("hearing"), shown.map((client) => client.name), (name) => element("tr", "", element("th", "mac", name)));
  [...byId("hearing").children].forEach((row, k) => {
    while (row.cells.length > 1) row.lastChild.remove();
    row.append(...hearingCells(shown[k], columns));
  });
  const more = `The ${MOST_ROWS} busiest of ${counted(found.length, "client")}. Search for others.`;
  setText(byId("hearing-note"), found.length > MOST_ROWS ? more : found.length ? "" : "No client.");
}

function showMoves({ advice, moves }) {
  const all = [...advice.slice(0, MOST_ROWS).map((each) => ({ ...each, outcome: "advised" })), ...moves];
  const texts = all.map(({ age_s, ...move }) => move);
  fill(byId("moves"), all.length ? texts : [null], (move) => {
    if (!move) return element("li", "muted", "None yet.");
    const route = `${move.source} → ${move.target}${move.detail ? `: ${move.detail}` : ""}`;
    const outcome = element("span", `tag ${move.outcome}`, move.outcome);
    return element("li", "", element("time"), outcome, element("span", "mac", move.client), route, element("p", "muted", move.reason));
  });
  all.forEach(({ age_s }, k) => setText(byId("moves").children[k].firstChild, age_s === undefined ? "" : `${ago(age_s)} ago`));
}

function showStatus(phase, activity, tone) {
  setText(byId("phase"), phase);
  setText(byId("activity"), activity);
  document.body.className = tone;
}

function show() {
  places = new Map(state.aps.map((ap, place) => [ap.name, place]));
  const tone = state.troubles.length && !state.aps.length ? "down" : state.apply ? "settled" : "";
  showStatus(state.apply ? "Steering" : "Dry run", state.status, tone);
  fill(byId("troubles"), state.troubles, ({ address, problem, remedy }) =>
    element("li", "", `${address}: ${problem}`, element("span", "", remedy)),
  );
  for (const part of [showFigures, showAps, showHearing, showMoves]) part(state);
}

async function poll() {
  let fresh = null;
  try {
    const response = await fetch("api/steering", { signal: AbortSignal.timeout(10_000) });
    if (response.ok) fresh = await response.json();
  } catch {
    // Said below, as for any other answer that is of no use.
  }
  setTimeout(() => requestAnimationFrame(poll), fresh?.clients.length > MOST_ROWS ? 5 * POLL_MS : POLL_MS);
  if (!fresh) return showStatus("Disconnected", "showing the last known state", "disconnected");
  state = fresh;
  show();
}

byId("find").addEventListener("input", () => state && showHearing(state));
poll();
