// The parts of the page that are only text: the header, the headline figures, a client, and the log.

import { byId, changes, clock, counted, element, percent, setText, swatch } from "./dom.js";

export function showStatus(phase, activity) {
  document.body.className = phase.toLowerCase();
  setText(byId("phase"), phase);
  setText(byId("activity"), activity);
}

export function showHeader(network, state) {
  const slot = state.slot && `slot ${state.slot[1]} of ${state.slot[2]}`;
  const label = state.slot && state.slot[0] !== `${state.slot[1]}` ? ` (${state.slot[0]})` : "";
  const parts = [counted(network.aps.length, "AP"), counted(network.clients.length, "client")];
  setText(byId("network"), [...parts, ...(slot ? [slot + label] : [])].join(" · "));
  showStatus(...state.activity);
  const leaders = state.leaders.map((name) => (name === "coordinator" ? "the coordinator" : name));
  const notes = state.coordinator === false ? ["coordinator down"] : [];
  if (leaders.length) notes.push(`led by ${leaders.length > 3 ? `${leaders.length} APs` : leaders.join(", ")}`);
  setText(byId("leader"), notes.join(" · "));
}

function figure(id, value, note, tone = "") {
  const [, number, caption] = byId(id).children;
  setText(number, value);
  setText(caption, note);
  caption.title = note;
  caption.className = tone;
}

export function showFigures(network, state) {
  const { maximum, baseline, bound, gap, advice } = state;
  const served = state.counts.reduce((sum, count) => sum + count, 0), dead = state.dead_clients.length;
  const unserved = network.clients.length - served - dead, gain = baseline && 1 - maximum / baseline;
  const busiest = network.aps[state.busiest];
  if (!served) figure("maximum", "–", "no client is associated");
  else if (maximum > 1) figure("maximum", percent(maximum), `over capacity on ${busiest}`, "bad");
  else figure("maximum", percent(maximum), `of airtime on ${busiest}`);

  const size = `${(100 * Math.abs(gain)).toFixed(1)}%`;
  const against = size === "0.0%" ? "the same as now" : `now ${size} ${gain > 0 ? "lower" : "higher"}`;
  figure("baseline", baseline ? percent(baseline) : "–", served ? against : "", gain >= 0.0005 ? "good" : "");

  // Rounded up, because it is a guarantee.
  const within = `within ${(Math.ceil(gap * 1e4) / 100).toFixed(2)}% of optimal`;
  const verdict = gap < 1e-9 ? "the result is optimal" : within;
  figure("bound", bound ? percent(bound) : "–", bound && gap !== null ? verdict : "", "good");

  const trouble = [unserved && `${unserved} unserved`, dead && `${dead} not running`].filter(Boolean).join(", ");
  figure("served", served.toLocaleString("en"), trouble || (served ? "all of them" : ""), trouble && "warn");
  const note = advice
    ? `${counted(advice[0], "move")} would give ${percent(advice[1])}`
    : counted(state.messages, "message");
  figure("handovers", state.handovers.toLocaleString("en"), note);
}

const newClient = changes();

export function showClient(network, client) {
  byId("client").hidden = !client;
  byId("log-panel").hidden = Boolean(client);
  if (!newClient(client) || !client) return;
  setText(byId("client-name"), `Client ${client.name}`);
  setText(byId("client-handovers"), counted(client.handovers, "handover"));
  setText(byId("why"), client.why.join(" "));
  const rows = client.links.map(({ ap, utilization, price, load, home, strongest, usable }) => {
    const tags = [home && "current", strongest && "strongest", !usable && "down"].filter(Boolean);
    const cost = price === null ? "–" : (utilization * price).toPrecision(3);
    return element(
      "tr",
      usable ? "" : "down",
      element("th", "name", swatch(ap), network.aps[ap]),
      element("td", "wide", ...tags.map((tag) => element("span", `tag ${tag}`, tag))),
      ...[percent(utilization), cost, usable ? percent(load) : "–"].map((text) => element("td", "", text)),
    );
  });
  byId("links").replaceChildren(...rows);
}

const newLog = changes();

export function showLog(entries) {
  if (!newLog(entries)) return;
  const line = ({ time_s, kind, text }) =>
    element("li", kind, element("time", "", clock(time_s)), element("span", "", text));
  byId("log").replaceChildren(...entries.map(line).reverse());
}
