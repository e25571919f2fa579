// A scalp map, nose up: blue for one polarity and orange for the other.

import { html } from "../dom.js";

const PIXELS = 96;
const RADIUS = 1.1;
const WIDTH = 0.3; // of the Gaussian with which an electrode colours its surroundings
const [NEGATIVE, ZERO, POSITIVE] = [
  [33, 102, 172],
  [247, 247, 245],
  [214, 96, 36],
];

/** `points` are the electrodes' [x, y], or undefined where unknown. */
export function drawMap(points, values) {
  const known = points.flatMap((point, index) => (point ? [[...point, values[index]]] : []));
  const field = Array.from({ length: PIXELS ** 2 }, (_, index) => {
    const x = RADIUS * ((2 * (index % PIXELS)) / (PIXELS - 1) - 1);
    const y = RADIUS * (1 - (2 * Math.floor(index / PIXELS)) / (PIXELS - 1));
    let [sum, weights] = [0, 0];
    for (const [u, v, value] of known) {
      const weight = Math.exp(-((x - u) ** 2 + (y - v) ** 2) / (2 * WIDTH ** 2));
      sum += weight * value;
      weights += weight;
    }
    return sum / weights;
  });
  const peak = field.reduce((most, value) => Math.max(most, Math.abs(value)), 0);
  const image = new ImageData(PIXELS, PIXELS);
  field.forEach((value, index) => {
    const [end, share] = [value < 0 ? NEGATIVE : POSITIVE, Math.abs(value) / peak];
    image.data.set(
      [...ZERO.map((from, part) => from + share * (end[part] - from)), 255],
      4 * index,
    );
  });
  const canvas = html("canvas.map", { width: PIXELS, height: PIXELS });
  canvas.getContext("2d").putImageData(image, 0, 0);
  return canvas;
}
