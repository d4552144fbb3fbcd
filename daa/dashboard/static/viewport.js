// From the layout's coordinates to a canvas's pixels, with zooming and dragging.

const MARGIN = 32;
const MOST_ZOOM = 40;

export class Viewport {
  zoom = 1;
  width = 0;
  height = 0;
  #canvas;
  #box = [0, 0, 0, 0];
  #shift = [0, 0];

  constructor(canvas, fitButton, { onChange, onClick, onHover }) {
    this.#canvas = canvas;
    const move = (zoom, shift) => {
      [this.zoom, this.#shift] = zoom > 1 ? [zoom, shift] : [1, [0, 0]];
      fitButton.hidden = this.zoom === 1;
      canvas.style.touchAction = this.zoom === 1 ? "" : "none";
      onChange();
    };
    const zoomAt = (event, wanted) => {
      const factor = Math.min(this.zoom * wanted, MOST_ZOOM) / this.zoom;
      const pointer = [event.offsetX - this.width / 2, event.offsetY - this.height / 2];
      move(this.zoom * factor, this.#shift.map((shift, axis) => pointer[axis] + (shift - pointer[axis]) * factor));
    };
    new ResizeObserver(() => {
      [this.width, this.height] = [canvas.clientWidth, canvas.clientHeight];
      onChange();
    }).observe(canvas);
    fitButton.addEventListener("click", () => move(1));
    canvas.addEventListener("dblclick", (event) => zoomAt(event, 2));
    canvas.addEventListener("wheel", (event) => {
      // Where the page scrolls, the wheel belongs to the page.
      if (document.documentElement.scrollHeight > innerHeight && !event.ctrlKey) return;
      event.preventDefault();
      zoomAt(event, Math.exp(-event.deltaY / 400));
    }, { passive: false });

    let dragged = 0;
    canvas.addEventListener("pointerdown", () => (dragged = 0));
    canvas.addEventListener("pointerleave", () => onHover(null));
    canvas.addEventListener("pointermove", (event) => {
      if (!event.buttons) return onHover([event.offsetX, event.offsetY]);
      dragged += Math.hypot(event.movementX, event.movementY);
      move(this.zoom, [this.#shift[0] + event.movementX, this.#shift[1] + event.movementY]);
    });
    canvas.addEventListener("click", (event) => dragged < 5 && onClick([event.offsetX, event.offsetY]));
  }

  /** With `keep`, the view only grows, so that it does not jump as clients walk about. */
  cover(box, keep) {
    this.#box = keep ? box.map((edge, k) => (k < 2 ? Math.min : Math.max)(edge, this.#box[k])) : box;
  }

  place([x, y]) {
    const [left, top, right, bottom] = this.#box;
    const fit = Math.min((this.width - 2 * MARGIN) / (right - left), (this.height - 2 * MARGIN) / (bottom - top));
    const scale = Number.isFinite(fit) ? fit * this.zoom : 0;
    return [
      this.width / 2 + this.#shift[0] + (x - (left + right) / 2) * scale,
      this.height / 2 + this.#shift[1] + (y - (top + bottom) / 2) * scale - 2,
    ];
  }

  clear(pen) {
    this.#canvas.width = Math.round(this.width * devicePixelRatio);
    this.#canvas.height = Math.round(this.height * devicePixelRatio);
    pen.scale(devicePixelRatio, devicePixelRatio);
  }
}
