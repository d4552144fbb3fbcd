// The table of APs. Its rows persist, so that a button is never replaced in the middle of a click.

import { apColour, byId, changes, counted, element, lightTheme, percent, setText, swatch } from "./dom.js";

const UNSORTED = 12;
const MOST_NAMED = 3;

function sharesWith(busiest, others) {
  if (!others.length) return "The busiest AP loses no airtime to others.";
  const named = others.slice(0, MOST_NAMED).map(([name, lost]) => `${percent(lost)} to ${name}`);
  const rest = others.slice(MOST_NAMED), sum = rest.reduce((total, [, lost]) => total + lost, 0);
  if (rest.length) named.push(`${percent(sum)} to ${counted(rest.length, "other AP")}`);
  return `The busiest, ${busiest}, loses ${named.join(", ")}.`;
}

export class Loads {
  #body = byId("loads");
  #rows = [];
  #newAps = changes();
  #newValues = changes();
  #newOrder = changes();
  #onFocus;
  #onSwitch;

  constructor(onFocus, onSwitch) {
    this.#onFocus = onFocus;
    this.#onSwitch = onSwitch;
  }

  #build(name, ap) {
    const parts = ["now", "shared", "background", "before", "capacity"];
    const [now, shared, background, before, capacity] = parts.map((part) => element("i", part));
    const cells = ["load", "muted sharing", "muted sharing", "muted", "muted", "muted"].map((style) => element("td", style));
    const label = element("th", "name", swatch(ap), name), button = element("button");
    const bars = element("td", "wide", element("div", "bars", now, shared, background, before, capacity));
    const node = element("tr", "", label, bars, ...cells, element("td", "", button));
    label.title = name;
    now.style.background = apColour(ap);
    node.addEventListener("pointerenter", () => this.#onFocus(ap));
    node.addEventListener("pointerleave", () => this.#onFocus(-1));
    button.addEventListener("click", () => this.#onSwitch(`ap:${name}`, node.classList.contains("down")));
    return { node, now, shared, background, before, capacity, cells, button };
  }

  show({ aps, background: unsteered, contention }, state, controls) {
    const { up, loads, own, shared: lost, strongest, counts, prices } = state;
    byId("loads-panel").classList.toggle("shares", contention.length > 0);
    setText(byId("shares-with"), sharesWith(aps[state.busiest], state.shares_with));
    const accusations = state.misreported.map(([name, load]) => `${name} reports ${percent(load)}, which its clients contradict.`);
    setText(byId("misreported"), accusations.join(" "));
    byId("misreported").hidden = !accusations.length;
    const rebuilt = this.#newAps([aps, lightTheme.matches]);
    if (rebuilt) {
      this.#rows = aps.map((name, ap) => this.#build(name, ap));
      this.#body.replaceChildren(...this.#rows.map((row) => row.node));
      this.#body.classList.toggle("dense", aps.length > 6);
      this.#newOrder = changes();
    }
    // Among many, the dead and the busiest come first, but never from under the pointer.
    if (aps.length > UNSORTED && !this.#body.matches(":hover, :has(:focus-visible)")) {
      const order = aps.map((_, ap) => ap).sort((a, b) => up[a] - up[b] || loads[b] - loads[a]);
      if (this.#newOrder(order)) this.#body.replaceChildren(...order.map((ap) => this.#rows[ap].node));
    }
    if (!this.#newValues([up, loads, lost, strongest, counts, prices, controls, unsteered]) && !rebuilt) return;
    byId("background-key").hidden = !unsteered.some(Boolean);
    const scale = Math.max(state.maximum, state.baseline) || 1;
    this.#rows.forEach(({ node, now, shared, background, before, capacity, cells, button }, ap) => {
      node.classList.toggle("down", !up[ap]);
      node.classList.toggle("over", loads[ap] > 1);
      now.style.width = `${(100 * loads[ap]) / scale}%`;
      shared.style.left = `${(100 * (loads[ap] - lost[ap])) / scale}%`;
      shared.style.width = `${(100 * lost[ap]) / scale}%`;
      shared.title = `${percent(lost[ap])} lost to other APs on its channel`;
      background.style.width = `${up[ap] ? (100 * unsteered[ap]) / scale : 0}%`;
      background.title = `${percent(unsteered[ap])} of background load, which nobody can steer`;
      before.style.width = `${(100 * strongest[ap]) / scale}%`;
      capacity.style.left = `${100 / scale}%`;
      capacity.hidden = scale <= 1;
      const texts = [loads, own, lost, strongest].map((values) => percent(values[ap]));
      texts.push(`${counts[ap]}`, prices[ap]?.toFixed(3) ?? "–");
      cells.forEach((cell, k) => setText(cell, up[ap] ? texts[k] : k ? "" : "down"));
      const action = up[ap] ? "Kill" : "Restart";
      setText(button, action);
      button.setAttribute("aria-label", `${action} ${aps[ap]}`);
      button.hidden = !controls;
    });
  }
}
