// The three charts: an epoch's values and prices by round, and the last minutes.

import { apColour, byId, changes, clock, lightTheme, percent, setText } from "./dom.js";
import { Plot, plain, range } from "./plot.js";

const NO_ROUNDS = "No price round has been seen yet";
const percentTick = (share) => `${plain(100 * share)}%`;

export class Charts {
  #state;
  #changed = changes();

  constructor() {
    const redraw = () => {
      this.#changed = changes();
      if (this.#state) this.#draw();
    };
    new ResizeObserver(redraw).observe(byId("charts"));
    lightTheme.addEventListener("change", redraw);
  }

  show(state) {
    this.#state = state;
    this.#draw();
  }

  #draw() {
    const { rounds, settled, maximum } = this.#state, held = settled && maximum ? maximum : null;
    if (this.#changed([rounds, held])) {
      drawRounds(new Plot(byId("rounds")), rounds, held);
      drawPrices(new Plot(byId("prices")), rounds);
    }
    drawTimeline(new Plot(byId("timeline")), this.#state.timeline);
  }
}

const roundRange = ({ round }) => [round[0], Math.max(round.at(-1), round[0] + 4)];

/** `held` is what the clients ended with, after exchanges and the tolerance for handovers. */
function drawRounds(plot, rounds, held) {
  if (!rounds) return plot.notice(NO_ROUNDS);
  const { round, value, best, bound } = rounds;
  // The first votes swing widely, and would flatten the part worth seeing.
  const usual = [...value].sort((a, b) => a - b)[Math.floor(0.9 * value.length)];
  plot.xAxis(roundRange(rounds), plain, { spare: 50 });
  plot.yAxis(range([usual, ...best, ...bound, held ?? usual]), percentTick);
  plot.band(round, best, bound);
  plot.dots(round, value, { class: "line voted" });
  plot.line(round, bound, { class: "line bound" });
  plot.line(round, best, { class: "line best" });
  if (held === null) return;
  const x = plot.right - 14, y = plot.y(held);
  plot.add("path", { class: "line best after", d: `M${plot.x(round.at(-1))},${plot.y(best.at(-1))}L${x},${y}` });
  plot.add("circle", { class: "held", cx: x, cy: y, r: 4.5 });
  const beside = y > plot.top + 26 ? y - 12 : y + 19;
  plot.add("text", { class: "strong", x, y: beside, "text-anchor": "middle" }, percent(held));
  plot.add("text", { x, y: plot.bottom + 16, "text-anchor": "middle" }, "result");
}

function drawPrices(plot, rounds) {
  const some = rounds && rounds.prices.length < rounds.members;
  setText(byId("prices-note"), some ? `the ${rounds.prices.length} highest of ${rounds.members}` : "");
  if (!rounds?.prices.length) return plot.notice(NO_ROUNDS);
  plot.xAxis(roundRange(rounds), plain);
  plot.yAxis(range(rounds.prices.flatMap(([, prices]) => prices)), plain);
  const width = rounds.prices.length > 10 ? 1 : 1.7;
  for (const [ap, prices] of rounds.prices) {
    plot.line(rounds.round, prices, { class: "line", stroke: apColour(ap), "stroke-width": width });
  }
}

function drawTimeline(plot, samples) {
  if (!samples.length) return plot.notice("No client is associated yet");
  const [times, loads, baselines, handovers] = [0, 1, 2, 3].map((k) => samples.map((sample) => sample[k]));
  const strip = 26;
  const span = [times[0], Math.max(times.at(-1), times[0] + 15)];
  plot.xAxis(span, clock, { steps: [5, 10, 15, 30, 60, 120, 300] });
  plot.yAxis(range([...loads, ...baselines]), percentTick, strip + 4);
  plot.steps(times, baselines, { class: "line baseline" });
  plot.steps(times, loads, { class: "line best" });
  const bins = new Map();
  for (const [k, time] of times.entries()) {
    const moves = k && handovers[k] - handovers[k - 1];
    if (moves > 0) bins.set(Math.floor(time), (bins.get(Math.floor(time)) ?? 0) + moves);
  }
  const most = Math.max(...bins.values()), width = Math.min(Math.max(plot.x(1) - plot.x(0) - 1, 2), 7);
  for (const [second, moves] of bins) {
    const height = Math.max((moves / most) * (strip - 12), 2);
    const x = plot.x(Math.min(Math.max(second + 0.5, span[0]), times.at(-1))), y = plot.bottom - height;
    plot.add("rect", { class: "moves", x: x - width / 2, y, width, height, rx: 1 });
    const peak = [-2, -1, 1, 2].every((step) => (bins.get(second + step) ?? 0) < moves + (step > 0));
    if (peak && (bins.size < 9 || moves === most)) plot.add("text", { x, y: y - 3, "text-anchor": "middle" }, moves);
  }
  plot.add("path", { class: "grid", d: `M${plot.left},${plot.bottom}H${plot.right}` });
}
