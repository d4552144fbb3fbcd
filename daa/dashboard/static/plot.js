// Axes and lines in an SVG, at its size in pixels.

const PAD = { left: 50, right: 16, top: 10, bottom: 24 };

function ticks(low, high, most, steps) {
  const rough = (high - low) / Math.max(most, 1), power = 10 ** Math.floor(Math.log10(rough));
  const step = (steps ?? [1, 2, 5, 10].map((factor) => factor * power)).find((size) => size >= rough) ?? rough;
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, k) => (first + k) * step);
}

/** A little wider than the values, and never empty. */
export function range(values) {
  const low = Math.min(...values), high = Math.max(...values);
  const margin = Math.max((high - low) * 0.08, high * 0.012) || 0.01;
  return [Math.max(low - margin, 0), high + margin];
}

export const plain = (value) => String(Number(value.toPrecision(6)));

export class Plot {
  #svg;

  /** Empties the SVG. */
  constructor(svg) {
    this.#svg = svg;
    svg.replaceChildren();
    const { width, height } = svg.getBoundingClientRect();
    [this.left, this.right] = [PAD.left, width - PAD.right];
    [this.top, this.bottom] = [PAD.top, height - PAD.bottom];
  }

  add(tag, attributes, text = "") {
    const node = document.createElementNS(this.#svg.namespaceURI, tag);
    for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
    node.textContent = text;
    this.#svg.append(node);
  }

  notice(text) {
    this.add("text", { x: "50%", y: "48%", "text-anchor": "middle" }, text);
  }

  /** `spare` keeps that many pixels free on the right. */
  xAxis([low, high], label, { steps, spare = 0 } = {}) {
    const width = this.right - spare - this.left;
    this.x = (value) => this.left + ((value - low) / (high - low)) * width;
    for (const tick of ticks(low, high, Math.min(width / 56, high - low), steps)) {
      this.add("text", { x: this.x(tick), y: this.bottom + 16, "text-anchor": "middle" }, label(tick));
    }
  }

  /** `spare` keeps that many pixels free at the bottom. */
  yAxis([low, high], label, spare = 0) {
    const height = this.bottom - spare - this.top;
    this.y = (value) => this.top + ((high - value) / (high - low)) * height;
    for (const tick of ticks(low, high, Math.max(height / 20, 4))) {
      this.add("path", { class: "grid", d: `M${this.left},${this.y(tick)}H${this.right}` });
      this.add("text", { x: this.left - 7, y: this.y(tick) + 4, "text-anchor": "end" }, label(tick));
    }
  }

  #points(xs, ys) {
    return xs.map((x, k) => `${this.x(x).toFixed(1)},${this.y(ys[k]).toFixed(1)}`);
  }

  line(xs, ys, attributes) {
    this.add("path", { ...attributes, d: `M${this.#points(xs, ys).join("L")}h0` });
  }

  /** Each value holds until the next. */
  steps(xs, ys, attributes) {
    this.line(xs.flatMap((x) => [x, x]).slice(1), ys.flatMap((y) => [y, y]), attributes);
  }

  /** Leaves out those above the top. */
  dots(xs, ys, attributes) {
    const shown = this.#points(xs, ys).filter((_, k) => this.y(ys[k]) >= this.top);
    this.add("path", { ...attributes, d: shown.map((point) => `M${point}h0`).join("") });
  }

  band(xs, upper, lower) {
    const outline = [...this.#points(xs, upper), ...this.#points(xs, lower).reverse()];
    this.add("polygon", { class: "band", points: outline.join(" ") });
  }
}
