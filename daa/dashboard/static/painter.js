// Paints one frame of the map, in which everything already has its place in pixels.

import { apColour, percent } from "./dom.js";

const FEW_CLIENTS = 24; // Up to this many have their names and all their links drawn.
const FEW_APS = 12; // Up to this many glow.
const LONGEST_LABEL = 22;
const TURN = 2 * Math.PI;

export const between = (from, to, share) => from.map((value, axis) => value + (to[axis] - value) * share);
export const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

export class Painter {
  #pen;
  #frame;
  #theme;
  #colours;

  constructor(pen, frame) {
    const style = getComputedStyle(pen.canvas);
    const colours = ["text", "muted", "panel", "bad"].map((name) => [name, style.getPropertyValue(`--${name}`)]);
    Object.assign(pen, { textAlign: "center", textBaseline: "middle", lineCap: "round", lineJoin: "round" });
    this.#pen = pen;
    this.#frame = frame;
    this.#theme = { ...Object.fromEntries(colours), font: style.fontFamily };
    this.#colours = frame.state.up.map((up, ap) => (up ? apColour(ap) : this.#theme.bad));
  }

  paint() {
    const { aps, clients, network, selected, dot } = this.#frame;
    const few = clients.length <= FEW_CLIENTS;
    if (aps.length <= FEW_APS) this.#glows();
    if (few) this.#allLinks();
    this.#associations();
    this.#clients();
    if (selected >= 0) this.#selectedLinks();
    this.#aps();
    if (selected >= 0) this.#selectedClient();
    network.clients.forEach((name, client) => {
      if (few || client === selected) this.#label(name, clients[client], -dot - 11, client !== selected);
    });
  }

  #circle([x, y], radius, from = 0, to = TURN) {
    this.#pen.beginPath();
    this.#pen.arc(x, y, radius, from, to);
  }

  #lines(...pairs) {
    this.#pen.beginPath();
    for (const [from, to] of pairs) {
      this.#pen.moveTo(...from);
      this.#pen.lineTo(...to);
    }
  }

  #cross([x, y], size) {
    const diagonal = (rise) => [[x - size, y - rise], [x + size, y + rise]];
    this.#lines(diagonal(size), diagonal(-size));
  }

  #stroke(colour, width, alpha = 1, dashes = []) {
    this.#pen.setLineDash(dashes);
    Object.assign(this.#pen, { strokeStyle: colour, lineWidth: width, globalAlpha: alpha }).stroke();
  }

  #fill(colour, alpha = 1) {
    Object.assign(this.#pen, { fillStyle: colour, globalAlpha: alpha }).fill();
  }

  /** How strongly the clients of this AP are drawn. */
  #strength(ap) {
    const { focus, selected } = this.#frame;
    if (focus >= 0) return ap === focus ? 1 : 0.15;
    return selected >= 0 ? 0.5 : 1;
  }

  /** Around each AP, as far as its clients typically are. */
  #glows() {
    const { aps, clients, state, mostGlow } = this.#frame;
    const distances = aps.map(() => 0);
    state.homes.forEach((ap, client) => {
      if (ap >= 0) distances[ap] += Math.hypot(...clients[client].map((at, axis) => at - aps[ap][axis]));
    });
    aps.forEach((point, ap) => {
      if (!state.counts[ap]) return;
      const radius = Math.min((1.9 * distances[ap]) / state.counts[ap], mostGlow);
      const glow = this.#pen.createRadialGradient(...point, 0, ...point, radius);
      glow.addColorStop(0, apColour(ap));
      glow.addColorStop(1, apColour(ap, 0));
      this.#circle(point, radius);
      this.#fill(glow, 0.19);
    });
  }

  #allLinks() {
    const { aps, clients, reach } = this.#frame;
    this.#lines(...reach.flatMap((own, client) => own.map((ap) => [clients[client], aps[ap]])));
    this.#stroke(this.#theme.muted, 1, 0.45, [2, 5]);
  }

  /** In a handover, the line swings from the old AP to the new. */
  #associations() {
    const { aps, clients, state, network, moves, dot } = this.#frame;
    state.homes.forEach((ap, client) => {
      if (ap < 0) return;
      const move = moves.get(network.clients[client]);
      this.#lines([clients[client], move ? between(aps[move.from], aps[ap], move.progress) : aps[ap]]);
      const alpha = move ? 0.9 : dot > 3 ? 0.5 : 0.35;
      this.#stroke(this.#colours[ap], clamp(dot / 3.4, 0.6, 1.6), alpha * this.#strength(ap));
    });
  }

  #clients() {
    const { clients, state, network, moves, reach, dot } = this.#frame;
    const { muted, bad, panel } = this.#theme;
    const dead = new Set(state.dead_clients);
    state.homes.forEach((ap, client) => {
      const point = clients[client];
      const strength = this.#strength(ap);
      if (ap < 0) {
        this.#cross(point, dot * 0.9);
        this.#stroke(dead.has(client) ? muted : bad, clamp(dot / 2, 1, 2), strength);
        return;
      }
      this.#circle(point, dot);
      if (state.up[ap] && ap !== reach[client].find((other) => state.up[other])) {
        this.#fill(panel);
        this.#stroke(this.#colours[ap], dot / 2, strength);
      } else {
        this.#fill(this.#colours[ap], strength);
      }
      const move = moves.get(network.clients[client]);
      if (move) {
        this.#circle(point, dot * (1 + 3.5 * move.progress));
        this.#stroke(this.#colours[ap], 2, 1 - move.progress);
      }
    });
  }

  #selectedLinks() {
    const { aps, clients, state, reach, selected } = this.#frame;
    const home = state.homes[selected];
    for (const ap of reach[selected]) {
      this.#lines([clients[selected], aps[ap]]);
      this.#stroke(this.#colours[ap], ap === home ? 3.5 : 1.8, 1, ap === home ? [] : [4, 7]);
    }
  }

  #selectedClient() {
    const { clients, state, selected, dot } = this.#frame;
    this.#circle(clients[selected], dot + 2);
    this.#fill(this.#colours[state.homes[selected]] ?? this.#theme.bad);
    this.#stroke(this.#theme.text, 2.5);
  }

  #aps() {
    const { aps, state, network, reach, radius, focus, selected } = this.#frame;
    const rim = Math.max(radius / 5.5, 1.5);
    const roomy = radius >= 18;
    aps.forEach((point, ap) => {
      const colour = this.#colours[ap];
      this.#circle(point, radius);
      this.#fill(this.#theme.panel);
      if (!state.up[ap]) {
        this.#stroke(colour, rim);
        this.#cross(point, radius / 3);
        this.#stroke(colour, rim * 0.7);
      } else if (roomy) {
        this.#stroke(colour, rim, 0.28);
        this.#gauge(point, state.loads[ap], colour, rim);
      } else {
        this.#fill(colour, 0.35);
        this.#stroke(colour, rim);
      }
    });
    aps.forEach((point, ap) => {
      if (radius >= 13 || ap === focus || !state.up[ap] || reach[selected]?.includes(ap)) {
        this.#label(network.aps[ap], point, radius + (roomy ? 16 : 11));
      }
    });
  }

  #gauge([x, y], load, colour, rim) {
    const { radius } = this.#frame;
    const { font, bad, text } = this.#theme;
    this.#circle([x, y], radius, -TURN / 4, TURN * (Math.min(load, 1) - 0.25));
    this.#stroke(colour, rim);
    Object.assign(this.#pen, { font: `700 ${radius * 0.56}px ${font}`, fillStyle: load > 1 ? bad : text });
    this.#pen.fillText(load && load < 0.01 ? percent(load) : `${Math.round(100 * load)}%`, x, y + 1, radius * 1.6);
  }

  #label(name, [x, y], offset, minor = false) {
    const { font, muted, text, panel } = this.#theme;
    const letters = [...name];
    const shown = letters.length > LONGEST_LABEL ? `${letters.slice(0, LONGEST_LABEL - 1).join("")}…` : name;
    Object.assign(this.#pen, {
      font: minor ? `11px ${font}` : `600 ${this.#frame.radius >= 18 ? 13 : 11}px ${font}`,
      fillStyle: minor ? muted : text,
      strokeStyle: panel,
      lineWidth: 4,
      globalAlpha: 1,
    });
    this.#pen.strokeText(shown, x, y + offset);
    this.#pen.fillText(shown, x, y + offset);
  }
}
