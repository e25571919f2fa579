// uPlot in the page's colours, sized by its container.

import { colour, font, html } from "../dom.js";

export const ink = (name) => () => colour(name);
export const line = (name, width = 2, more = {}) => ({
  stroke: ink(name),
  width,
  points: { show: false },
  ...more,
});

export function axis(more) {
  return {
    stroke: ink("muted"),
    font: font(11),
    labelFont: font(11),
    labelSize: 16,
    gap: 4,
    grid: { stroke: ink("faint"), width: 1 },
    ticks: { show: false },
    ...more,
  };
}

/** A logarithmic axis with ticks at `stops` times each power of ten. */
export function logAxis(stops, more) {
  function splits(_plot, _axis, low, high) {
    const ticks = [];
    for (let power = Math.floor(Math.log10(low)); power <= Math.log10(high); power++) {
      ticks.push(...stops.map((stop) => Number(`${stop}e${power}`)));
    }
    return ticks.filter((tick) => tick >= low && tick <= high);
  }
  return axis({
    splits,
    filter: (_, ticks) => ticks,
    values: (_, ticks) => ticks.map(String),
    ...more,
  });
}

/** A range with a little air at both ends, on a logarithmic scale. */
export const logRange = (air) => (_, low, high) => (low > 0 ? [low / air, high * air] : [0.1, 10]);

export function createChart(label) {
  const element = html("div.plot", { role: "img", "aria-label": label });
  const size = () => ({ width: element.clientWidth, height: element.clientHeight });
  const observer = new ResizeObserver(() => element.clientWidth && plot?.setSize(size()));
  let plot, builtFor;
  observer.observe(element);

  /** The plot is built with `options()`, and built again whenever `key` changes. */
  function draw(data, options, key = "") {
    if (plot && key === builtFor) return plot.setData(data);
    plot?.destroy();
    builtFor = key;
    const plain = { legend: { show: false }, cursor: { show: false }, padding: [10, 12, 0, 0] };
    plot = new uPlot({ ...size(), ...plain, ...options() }, data, element);
  }

  function close() {
    observer.disconnect();
    plot?.destroy();
  }

  return { element, draw, close };
}
