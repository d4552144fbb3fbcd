// The map. A canvas, because thousands of DOM nodes would not animate; drawn only when something changes.

import { byId, changes, lightTheme, setText } from "./dom.js";
import { bounds, layOut } from "./layout.js";
import { Painter, between, clamp } from "./painter.js";
import { Viewport } from "./viewport.js";

const MOVE_MS = 1100;
const stillness = matchMedia("(prefers-reduced-motion: reduce)");
const ease = (share) => 1 - (1 - Math.min(Math.max(share, 0), 1)) ** 3;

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
    const progress = (since) => ease((now - since) / MOVE_MS);
    const walked = progress(this.#walk.since);
    const room = (count) => view.zoom * Math.sqrt((view.width * view.height) / Math.max(count, 1));
    this.#drawn = {
      aps: layout.aps.map((point) => view.place(point)),
      clients: layout.clients.map((point, client) =>
        view.place(between(this.#walk.from.get(network.clients[client]) ?? point, point, walked)),
      ),
      radius: clamp(room(network.aps.length) / 10, 3, 23),
      dot: clamp(room(network.clients.length) / 14, 1.6, 6),
    };
    uncover(this.#drawn);
    for (const [name, move] of this.#moves) {
      move.progress = progress(move.since);
      if (move.progress === 1) this.#moves.delete(name);
    }
    view.clear(this.#pen);
    new Painter(this.#pen, {
      ...this.#drawn,
      network,
      state: this.#state,
      reach: layout.reach,
      moves: this.#moves,
      focus: this.#focus,
      selected: network.clients.indexOf(this.#selected),
      mostGlow: 0.33 * view.height * view.zoom,
    }).paint();
    if (this.#moves.size || walked < 1) this.#redraw();
  }
}

/** A client under an AP's symbol is shown at its rim. */
function uncover({ aps, clients, radius, dot }) {
  const rim = 1.1 * radius + dot + 1;
  if (radius < 10) return;
  for (const point of clients) {
    for (const [x, y] of aps) {
      if (Math.abs(point[0] - x) >= rim || Math.hypot(point[0] - x, point[1] - y) >= rim) continue;
      const angle = Math.atan2(point[1] - y, point[0] - x);
      point.splice(0, 2, x + rim * Math.cos(angle), y + rim * Math.sin(angle));
    }
  }
}
