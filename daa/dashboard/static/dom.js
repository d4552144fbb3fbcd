// Names come from users, so text reaches the page only through text nodes, never as markup.

export const byId = (id) => document.getElementById(id);

export function element(tag, className = "", ...children) {
  const node = document.createElement(tag);
  node.className = className;
  node.append(...children);
  return node;
}

/** Leaves an unchanged node alone, so that a selection in it survives. */
export function setText(node, text) {
  if (node.textContent !== text) node.textContent = text;
}

/** Returns a function that is true whenever its argument differs from the last one. */
export function changes() {
  let last;
  return (value) => last !== (last = JSON.stringify(value));
}

export const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;

export function percent(share) {
  const value = 100 * share;
  return `${value && value < 0.1 ? value.toPrecision(2) : value.toFixed(value && value < 10 ? 2 : 1)}%`;
}

export function clock(seconds) {
  const two = (value) => String(Math.floor(value)).padStart(2, "0");
  const hours = Math.floor(seconds / 3600);
  const minutes = (seconds / 60) % 60;
  return `${hours ? `${hours}:${two(minutes)}` : Math.floor(minutes)}:${two(seconds % 60)}`;
}

export const lightTheme = matchMedia("(prefers-color-scheme: light)");

// Red is kept for trouble.
const HUES = [238, 68, 165, 305, 105, 200, 345, 272, 135, 45];

export function apColour(index, alpha = 1) {
  const lap = Math.floor(index / HUES.length);
  const lightness = (lightTheme.matches ? 0.6 : 0.77) + [0, -0.1, 0.08][lap % 3];
  return `oklch(${lightness} 0.14 ${HUES[index % HUES.length] + ((lap * 7) % 18)} / ${alpha})`;
}

export function swatch(index) {
  const dot = element("i", "swatch");
  dot.style.background = apColour(index);
  return dot;
}
