// A small plot of a figure's last minute.

const SVG = "http://www.w3.org/2000/svg";
const POINTS = 60;
const HEIGHT = 20;

export class Plot {
  /** @type {number[]} */
  #values = [];
  #line = document.createElementNS(SVG, "polyline");
  element = document.createElementNS(SVG, "svg");

  /** @param {number} least the top of the scale, until a value is higher */
  constructor(least) {
    this.least = least;
    this.element.setAttribute("viewBox", `0 -1 ${POINTS - 1} ${HEIGHT + 2}`);
    this.element.setAttribute("preserveAspectRatio", "none");
    this.element.ariaHidden = "true";
    this.element.append(this.#line);
  }

  /** @param {number} value */
  add(value) {
    this.#values = [...this.#values.slice(1 - POINTS), value];
    const top = Math.max(this.least, ...this.#values);
    const start = POINTS - this.#values.length;
    const points = this.#values.map((each, at) => `${start + at},${HEIGHT * (1 - each / top)}`);
    this.#line.setAttribute("points", points.join(" "));
  }
}
