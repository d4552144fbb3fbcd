// Where APs and clients go on the map. The same network always gets the same picture.

const WIDTH = 1.9; // Of a graph layout, whose height is 1.
const NEIGHBOURS = 8;

function random(seed) {
  let state = 2166136261;
  for (const letter of seed) state = Math.imul(state ^ letter.codePointAt(0), 16777619);
  return () => {
    state = (state + 0x9e3779b9) | 0;
    const mixed = Math.imul(state ^ (state >>> 16), 0x85ebca6b);
    return (Math.imul(mixed ^ (mixed >>> 13), 0xc2b2ae35) >>> 0) / 2 ** 32;
  };
}

/** A client's links, strongest first. */
export function linksOf(network, client) {
  const first = network.starts[client];
  const links = Array.from({ length: network.starts[client + 1] - first }, (_, k) => first + k);
  return links.sort((a, b) => network.link_signal[b] - network.link_signal[a]);
}

/** For each AP, those that share most clients with it, at a distance that falls as they share more. */
function neighbours(network, links) {
  const shared = network.aps.map(() => new Map());
  const add = (a, b, weight) => shared[a].set(b, (shared[a].get(b) ?? 0) + weight);
  for (const own of links) {
    const aps = own.map((link) => network.link_ap[link]), near = aps.slice(0, NEIGHBOURS);
    for (const a of near) for (const b of near) add(a, b, 1);
    // An AP that is only ever heard faintly still belongs near those who hear it.
    for (const a of aps.slice(NEIGHBOURS)) for (const b of [a, aps[0]]) add(a, b, 0.01);
  }
  const edges = network.aps.map(() => new Map());
  shared.forEach((counts, a) => {
    const distance = ([b, count]) => [b, 1.2 - count / Math.sqrt(counts.get(a) * shared[b].get(b))];
    const nearest = [...counts].map(distance).sort((p, q) => p[1] - q[1]);
    for (const [b, length] of nearest.slice(0, 2 * NEIGHBOURS)) {
      edges[a].set(b, length);
      edges[b].set(a, length);
    }
  });
  return edges.map((lengths) => [...lengths]);
}

function distancesFrom(start, edges) {
  const distances = new Float32Array(edges.length).fill(Infinity);
  const queue = new Set([start]);
  distances[start] = 0;
  for (const a of queue) {
    queue.delete(a);
    for (const [b, length] of edges[a]) {
      if (distances[a] + length < distances[b] - 1e-4) {
        distances[b] = distances[a] + length;
        queue.add(b);
      }
    }
  }
  return distances;
}

/** Stress minimization: each pair in turn moves towards its distance in the graph, by ever less. */
function embed(aps, edges) {
  const distances = aps.map((ap) => distancesFrom(ap, edges));
  const span = distances.reduce((most, row) => row.reduce((m, d) => (d < Infinity && d > m ? d : m), most), 1);
  const next = random("aps");
  const points = aps.map(() => [next() * span, next() * span]);
  const passes = aps.length > 600 ? 10 : 40;
  for (let pass = 0; pass < passes; pass++) {
    const rate = span ** 2 * (0.005 / span ** 2) ** (pass / (passes - 1));
    const order = aps.map((_, k) => [next(), k]).sort((p, q) => p[0] - q[0]).map(([, k]) => k);
    order.forEach((a, place) => {
      for (let later = place + 1; later < order.length; later++) {
        const p = points[a], q = points[order[later]];
        const known = distances[a][aps[order[later]]];
        const wanted = known < Infinity ? known : 0.7 * span + 0.5;
        const dx = p[0] - q[0], dy = p[1] - q[1], gap = Math.sqrt(dx * dx + dy * dy) || 1e-6;
        const pull = (Math.min(rate / wanted ** 2, 1) * (gap - wanted)) / (2 * gap);
        p[0] -= pull * dx; p[1] -= pull * dy; q[0] += pull * dx; q[1] += pull * dy;
      }
    });
  }
  return points;
}

export function bounds(points) {
  const box = [Infinity, Infinity, -Infinity, -Infinity];
  for (const [x, y] of points) {
    box.splice(0, 4, Math.min(box[0], x), Math.min(box[1], y), Math.max(box[2], x), Math.max(box[3], y));
  }
  return points.length ? box : [0, 0, 0, 0];
}

const mean = (points, axis) => points.reduce((sum, point) => sum + point[axis], 0) / points.length;

/** Turns the long side level, and stretches the points over the layout's box. */
function frame(points) {
  const cx = mean(points, 0), cy = mean(points, 1);
  const moments = points.map(([x, y]) => [(x - cx) ** 2 - (y - cy) ** 2, 2 * (x - cx) * (y - cy)]);
  const angle = Math.atan2(mean(moments, 1), mean(moments, 0)) / 2;
  const cos = Math.cos(angle), sin = Math.sin(angle);
  const turned = points.map(([x, y]) => [x * cos + y * sin, y * cos - x * sin]);
  const [left, top, right, bottom] = bounds(turned);
  const width = right - left || 1, height = Math.max(bottom - top, width / 4);
  return turned.map(([x, y]) => [((x - left) / width) * WIDTH, 0.5 + (y - (top + bottom) / 2) / height]);
}

/** Pushes points apart until they are about `spacing` from each other, and `clearance` from obstacles. */
function spread(points, spacing, obstacles = [], clearance = 0) {
  const size = Math.max(spacing, clearance);
  const cellOf = ([x, y]) => Math.floor(x / size) * 65536 + Math.floor(y / size);
  const around = [-65537, -65536, -65535, -1, 0, 1, 65535, 65536, 65537];
  const fixed = new Set(obstacles);
  for (let pass = points.length > 3000 ? 8 : 40; pass > 0; pass--) {
    const cells = new Map();
    for (const point of [...points, ...obstacles]) {
      const cell = cellOf(point);
      (cells.get(cell) ?? cells.set(cell, []).get(cell)).push(point);
    }
    for (const p of points) {
      const cell = cellOf(p);
      for (const step of around) {
        for (const q of cells.get(cell + step) ?? []) {
          const dx = p[0] - q[0], dy = p[1] - q[1], gap = Math.sqrt(dx * dx + dy * dy);
          if (!gap || gap >= size) continue;
          const push = fixed.has(q) ? (clearance - gap) / gap : (spacing - gap) / gap / 2;
          if (push > 0) { p[0] += push * dx; p[1] += push * dy; }
        }
      }
    }
  }
}

function graphOfAps(network, links) {
  const edges = neighbours(network, links);
  const all = network.aps.map((_, ap) => ap);
  const used = all.filter((ap) => edges[ap].length), idle = all.filter((ap) => !edges[ap].length);
  const placed = used.length ? frame(embed(used, edges)) : [];
  const spacing = 0.7 * Math.sqrt(WIDTH / Math.max(all.length, 8));
  spread(placed, spacing);
  const points = [], below = bounds(placed)[3] + 1.5 * spacing, perRow = Math.ceil((1.5 * WIDTH) / spacing);
  used.forEach((ap, k) => (points[ap] = placed[k]));
  idle.forEach((ap, k) => {
    points[ap] = [((k % perRow) * spacing) / 1.5, below + (Math.floor(k / perRow) * spacing) / 1.5];
  });
  return points;
}

/** Among its strongest APs; on the outer side of its only one; or, with none, in a row above them all. */
function placeClients(network, links, aps, known) {
  const [left, top, right, bottom] = bounds(aps);
  const side = Math.max(right - left, bottom - top) || 1, area = side * Math.max(bottom - top, side / 2);
  const reach = 0.3 * Math.sqrt(area / Math.max(aps.length, 3));
  const centre = [mean(aps, 0), mean(aps, 1)];
  const points = network.clients.map((name, client) => {
    if (known[client]) return known[client];
    const next = random(name), own = links[client].slice(0, 4);
    if (!own.length) return [left + next() * side, top - 1.6 * reach];
    let x = 0, y = 0, total = 0;
    own.forEach((link, rank) => {
      const weight = 1 / (1 + rank * rank * 0.4), ap = aps[network.link_ap[link]];
      x += weight * ap[0]; y += weight * ap[1]; total += weight;
    });
    x /= total; y /= total;
    const alone = own.length === 1;
    const angle = alone ? Math.atan2(y - centre[1], x - centre[0]) + (next() - 0.5) * 3.6 : next() * 7;
    const radius = reach * (alone ? 0.9 + 0.5 * next() : 0.5 * Math.sqrt(next()));
    return [x + radius * Math.cos(angle), y + radius * Math.sin(angle)];
  });
  const spacing = Math.min(0.55 * Math.sqrt(area / points.length), 0.6 * reach);
  spread(points.filter((_, client) => !known[client]), spacing, aps, Math.min(0.6 * reach, 0.06 * side));
  return points;
}

let graph = { key: "", links: 0, points: [] };

export function layOut(network) {
  const links = network.clients.map((_, client) => linksOf(network, client));
  const mapped = network.aps.length > 0 && network.ap_positions.every(Boolean);
  const upright = (point) => point && [point[0], -point[1]];
  if (!mapped) {
    // APs stay put while links come and go, unless the first picture was drawn from far fewer.
    const key = JSON.stringify(network.aps), count = network.link_ap.length;
    if (key !== graph.key || count > 2 * graph.links) {
      graph = { key, links: count, points: graphOfAps(network, links) };
    }
  }
  const aps = mapped ? network.ap_positions.map(upright) : graph.points;
  const clients = placeClients(network, links, aps, mapped ? network.client_positions.map(upright) : []);
  return { mapped, aps, clients, reach: links.map((own) => own.map((link) => network.link_ap[link])) };
}
