// The map. A canvas, because thousands of DOM nodes would not animate; drawn only when something changes.

import { apColour, byId, changes, lightTheme, percent, setText } from "./dom.js";
import { bounds, layOut } from "./layout.js";
import { Viewport } from "./viewport.js";

const MOVE_MS = 1100;
const FEW_CLIENTS = 24; // Up to this many have their names and all their links drawn.
const TURN = 2 * Math.PI;
const stillness = matchMedia("(prefers-reduced-motion: reduce)");
const between = (from, to, share) => from.map((value, axis) => value + (to[axis] - value) * share);
const ease = (share) => 1 - (1 - Math.min(Math.max(share, 0), 1)) ** 3;
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

export class NetworkMap {
  #canvas = byId("map");
  #pen = this.#canvas.getContext("2d");
  #viewport;
  #changed = changes();
  #network;
  #layout;
  #state;
  #homes = new Map();
  #moves = new Map();
  #walk = { from: new Map(), since: 0 };
  #drawn = { aps: [], clients: [], radius: 0 };
  #selected = null;
  #focus = -1;
  #queued = false;

  constructor(onSelect) {
    this.#viewport = new Viewport(this.#canvas, byId("fit"), {
      onChange: () => this.#redraw(),
      onClick: (point) => onSelect(this.#network?.clients[this.#nearest("clients", point, 14)] ?? null),
      onHover: (point) => this.#hover(point),
    });
    lightTheme.addEventListener("change", () => this.#redraw());
  }

  show(network, state) {
    const fresh = network !== this.#network;
    if (fresh) this.#adopt(network);
    this.#state = state;
    if (!this.#changed([state.homes, state.up, state.loads, state.dead_clients]) && !fresh) return;
    const before = this.#homes, since = performance.now();
    this.#homes = new Map(network.clients.map((name, client) => [name, state.homes[client]]));
    for (const [name, home] of this.#homes) {
      const from = before.get(name);
      if (from >= 0 && home >= 0 && from !== home && !stillness.matches) this.#moves.set(name, { from, since });
    }
    this.#redraw();
  }

  #adopt(network) {
    const walking = this.#network && !stillness.matches;
    const from = walking ? this.#network.clients.map((name, client) => [name, this.#layout.clients[client]]) : [];
    const sameAps = String(network.aps) === String(this.#network?.aps);
    if (!sameAps) [this.#homes, this.#moves] = [new Map(), new Map()];
    this.#walk = { from: new Map(from), since: walking ? performance.now() : -MOVE_MS };
    const apsBefore = String(this.#layout?.aps);
    this.#network = network;
    this.#layout = layOut(network);
    const { aps, clients, mapped } = this.#layout;
    // In a small graph the APs are the outermost points, and their names need room.
    const room = mapped || aps.length > 12 ? [] : aps.flatMap(([x, y]) => [[x - 0.2, y - 0.15], [x + 0.2, y + 0.15]]);
    this.#viewport.cover(bounds([...aps, ...clients, ...room]), apsBefore === String(aps));
    setText(byId("map-title"), mapped ? "Map" : "Graph of links");
  }

  select(name) {
    this.#selected = name;
    this.#redraw();
  }

  /** Fades all but one AP and its clients; -1 for none. */
  focus(ap) {
    if (ap !== this.#focus) this.#redraw();
    this.#focus = ap;
  }

  #nearest(kind, [x, y], within) {
    let found = -1;
    this.#drawn[kind].forEach((point, index) => {
      const gap = Math.hypot(point[0] - x, point[1] - y);
      if (gap < within) [found, within] = [index, gap];
    });
    return found;
  }

  #hover(point) {
    const ap = point ? this.#nearest("aps", point, this.#drawn.radius + 2) : -1;
    const client = point && ap < 0 ? this.#nearest("clients", point, 14) : -1;
    this.#canvas.title = this.#network?.aps[ap] ?? this.#network?.clients[client] ?? "";
    this.#canvas.style.cursor = client >= 0 ? "pointer" : "";
    this.focus(ap);
  }

  #redraw() {
    if (this.#queued) return;
    this.#queued = true;
    requestAnimationFrame(() => {
      this.#queued = false;
      if (this.#state) this.#draw(performance.now());
    });
  }

  #draw(now) {
    const network = this.#network, layout = this.#layout, view = this.#viewport;
    const style = getComputedStyle(this.#canvas);
    const theme = Object.fromEntries(
      ["text", "muted", "panel", "bad"].map((name) => [name, style.getPropertyValue(`--${name}`)]),
    );
    const walked = ease((now - this.#walk.since) / MOVE_MS);
    const room = (count) => view.zoom * Math.sqrt((view.width * view.height) / Math.max(count, 1));
    this.#drawn = {
      aps: layout.aps.map((point) => view.place(point)),
      clients: layout.clients.map((point, client) =>
        view.place(between(this.#walk.from.get(network.clients[client]) ?? point, point, walked)),
      ),
      radius: clamp(room(network.aps.length) / 10, 3, 23),
    };
    for (const [name, move] of this.#moves) if (now - move.since > MOVE_MS) this.#moves.delete(name);
    const selected = network.clients.indexOf(this.#selected);
    const look = { theme, font: style.fontFamily, dot: clamp(room(network.clients.length) / 14, 1.6, 6), selected };
    this.#uncover(look.dot);
    view.clear(this.#pen);
    this.#drawCells();
    const few = network.clients.length <= FEW_CLIENTS;
    if (few) this.#drawUnused(look);
    this.#drawClients(now, look);
    if (selected >= 0) this.#drawReach(look);
    this.#drawAps(look);
    network.clients.forEach((name, client) => {
      if (few || client === selected) this.#label(name, this.#drawn.clients[client], -look.dot - 11, look, client !== selected);
    });
    if (this.#moves.size || walked < 1) this.#redraw();
  }

  /** A client under an AP's symbol is shown at its rim. */
  #uncover(dot) {
    const { aps, clients, radius } = this.#drawn, rim = 1.1 * radius + dot + 1;
    if (radius < 10) return;
    for (const point of clients) {
      for (const [x, y] of aps) {
        if (Math.abs(point[0] - x) >= rim || Math.hypot(point[0] - x, point[1] - y) >= rim) continue;
        const angle = Math.atan2(point[1] - y, point[0] - x);
        point.splice(0, 2, x + rim * Math.cos(angle), y + rim * Math.sin(angle));
      }
    }
  }

  #circle([x, y], radius, from = 0, to = TURN) {
    this.#pen.beginPath();
    this.#pen.arc(x, y, radius, from, to);
  }

  #stroke(colour, width, alpha) {
    Object.assign(this.#pen, { strokeStyle: colour, lineWidth: width, globalAlpha: alpha }).stroke();
  }

  #fill(colour, alpha) {
    Object.assign(this.#pen, { fillStyle: colour, globalAlpha: alpha }).fill();
  }

  #line(from, to) {
    this.#pen.moveTo(...from);
    this.#pen.lineTo(...to);
  }

  #cross([x, y], size) {
    this.#pen.beginPath();
    this.#line([x - size, y - size], [x + size, y + size]);
    this.#line([x - size, y + size], [x + size, y - size]);
  }

  /** A glow around each AP, as far as its clients typically are. */
  #drawCells() {
    const { aps, clients } = this.#drawn, { homes, counts } = this.#state;
    if (aps.length > 12) return;
    const reach = aps.map(() => 0);
    homes.forEach((ap, client) => {
      if (ap >= 0) reach[ap] += Math.hypot(clients[client][0] - aps[ap][0], clients[client][1] - aps[ap][1]);
    });
    aps.forEach((point, ap) => {
      if (!counts[ap]) return;
      const radius = Math.min((1.9 * reach[ap]) / counts[ap], 0.33 * this.#viewport.height * this.#viewport.zoom);
      const glow = this.#pen.createRadialGradient(...point, 0, ...point, radius);
      glow.addColorStop(0, apColour(ap));
      glow.addColorStop(1, apColour(ap).replace(")", " / 0)"));
      this.#circle(point, radius);
      this.#fill(glow, 0.19);
    });
  }

  #drawUnused({ theme }) {
    const { aps, clients } = this.#drawn;
    this.#pen.setLineDash([2, 5]);
    this.#pen.beginPath();
    this.#layout.reach.forEach((reach, client) => reach.forEach((ap) => this.#line(clients[client], aps[ap])));
    this.#stroke(theme.muted, 1, 0.45);
    this.#pen.setLineDash([]);
  }

  #drawClients(now, { theme, dot, selected }) {
    const { aps, clients } = this.#drawn, { homes, up } = this.#state, names = this.#network.clients;
    const dead = new Set(this.#state.dead_clients);
    const colours = aps.map((_, ap) => (up[ap] ? apColour(ap) : theme.bad));
    const strength = (ap) => (this.#focus >= 0 ? (ap === this.#focus ? 1 : 0.15) : selected >= 0 ? 0.45 : 1);
    const progress = (move) => ease((now - move.since) / MOVE_MS);
    homes.forEach((ap, client) => {
      if (ap < 0) return;
      const move = this.#moves.get(names[client]);
      this.#pen.beginPath();
      this.#line(clients[client], move ? between(aps[move.from], aps[ap], progress(move)) : aps[ap]);
      this.#stroke(colours[ap], clamp(dot / 3.4, 0.6, 1.6), strength(ap) * (move ? 0.9 : dot > 3 ? 0.5 : 0.3));
    });
    homes.forEach((ap, client) => {
      const point = clients[client], move = this.#moves.get(names[client]);
      if (ap < 0) {
        this.#cross(point, dot * 0.9);
        this.#stroke(dead.has(client) ? theme.muted : theme.bad, clamp(dot / 2, 1, 2), strength(-2));
        return;
      }
      const steered = up[ap] && ap !== this.#layout.reach[client].find((other) => up[other]);
      this.#circle(point, dot);
      this.#fill(steered ? theme.panel : colours[ap], steered ? 1 : strength(ap));
      if (steered) this.#stroke(colours[ap], dot / 2, strength(ap));
      if (move) {
        this.#circle(point, dot * (1 + 3.5 * progress(move)));
        this.#stroke(colours[ap], 2, 1 - progress(move));
      }
    });
  }

  #drawReach({ theme, dot, selected }) {
    const point = this.#drawn.clients[selected], home = this.#state.homes[selected];
    for (const ap of this.#layout.reach[selected]) {
      this.#pen.setLineDash(ap === home ? [] : [5, 6]);
      this.#pen.beginPath();
      this.#line(point, this.#drawn.aps[ap]);
      this.#stroke(this.#state.up[ap] ? apColour(ap) : theme.muted, ap === home ? 3.5 : 1.8, 1);
    }
    this.#pen.setLineDash([]);
    this.#circle(point, dot + 2);
    this.#fill(home >= 0 ? apColour(home) : theme.bad, 1);
    this.#stroke(theme.text, 2.5, 1);
  }

  /** Each is a gauge of its load. */
  #drawAps(look) {
    const { theme, font } = look, { aps, radius } = this.#drawn, { up, loads } = this.#state, pen = this.#pen;
    const rim = Math.max(radius / 5.5, 1.5), large = radius >= 18;
    Object.assign(pen, { textAlign: "center", textBaseline: "middle", lineCap: "round", lineJoin: "round" });
    aps.forEach((point, ap) => {
      const colour = up[ap] ? apColour(ap) : theme.bad;
      this.#circle(point, radius);
      this.#fill(theme.panel, 1);
      if (!large && up[ap]) this.#fill(colour, 0.35);
      this.#stroke(colour, rim, large && up[ap] ? 0.28 : 1);
      if (!up[ap]) {
        this.#cross(point, radius / 3);
        this.#stroke(colour, rim * 0.7, 1);
      } else if (large) {
        this.#circle(point, radius, -TURN / 4, TURN * (Math.min(loads[ap], 1) - 0.25));
        this.#stroke(colour, rim, 1);
        Object.assign(pen, { font: `700 ${radius * 0.56}px ${font}`, fillStyle: loads[ap] > 1 ? theme.bad : theme.text });
        const text = loads[ap] < 0.01 ? percent(loads[ap]) : `${Math.round(100 * loads[ap])}%`;
        pen.fillText(text, point[0], point[1] + 1, radius * 1.6);
      }
    });
    const named = (ap) => radius >= 13 || ap === this.#focus || !up[ap] || this.#layout.reach[look.selected]?.includes(ap);
    aps.forEach((point, ap) => named(ap) && this.#label(this.#network.aps[ap], point, radius + (large ? 16 : 11), look));
  }

  #label(name, [x, y], offset, { theme, font }, minor = false) {
    const letters = [...name], text = letters.length > 22 ? `${letters.slice(0, 21).join("")}…` : name;
    this.#pen.font = minor ? `11px ${font}` : `600 ${this.#drawn.radius >= 18 ? 13 : 11}px ${font}`;
    const ink = { fillStyle: minor ? theme.muted : theme.text, strokeStyle: theme.panel, lineWidth: 4, globalAlpha: 1 };
    Object.assign(this.#pen, ink).strokeText(text, x, y + offset);
    this.#pen.fillText(text, x, y + offset);
  }
}
