// The small line of the last two minutes.

import { setAttribute, svg } from "./dom.js";

export const TREND_SECONDS = 120;
const HEIGHT = 100;
const LONGEST_STEP = 3.5; // seconds; the line breaks at anything longer

export function createTrend() {
  const [area, line, tip] = ["area", "line", "tip"].map((name) => svg(`path.${name}`));
  const middle = svg("path.middle", { d: `M0 ${HEIGHT / 2}H${TREND_SECONDS}` });
  const viewBox = `0 0 ${TREND_SECONDS} ${HEIGHT}`;
  const frame = { viewBox, preserveAspectRatio: "none", "aria-hidden": "true" };
  const element = svg("svg.trend", frame, middle, area, line, tip);

  /** `points` are [time, value or null], up to the time `end`. Returns whether any are shown. */
  function update(points, end, isShare) {
    const recent = points.filter(([time]) => time >= end - TREND_SECONDS);
    const [low, high] = isShare ? [0, 1] : extent(recent);
    const runs = unbroken(recent).map((run) =>
      run.map(([time, value]) => [
        Math.min(TREND_SECONDS, time - end + TREND_SECONDS).toFixed(1),
        ((HEIGHT * (high - value)) / (high - low)).toFixed(1),
      ]),
    );
    const stroke = (run) => `M${run.join("L")}h0`;
    const fill = (run) => `${stroke(run)}V${HEIGHT}H${run[0][0]}Z`;
    setAttribute(line, "d", runs.map(stroke).join(""));
    setAttribute(area, "d", runs.map(fill).join(""));
    const open = runs.length && recent.at(-1)[1] !== null;
    setAttribute(tip, "d", open ? stroke(runs.at(-1).slice(-1)) : "");
    setAttribute(middle, "hidden", !isShare || !runs.length);
    return runs.length > 0;
  }

  return { element, update };
}

function extent(points) {
  const values = points.map(([, value]) => value).filter((value) => value !== null);
  const [low, high] = [Math.min(...values), Math.max(...values)];
  const margin = (high - low) / 10 || 1;
  return [low - margin, high + margin];
}

export function unbroken(points) {
  const runs = [];
  let before = -Infinity;
  for (const point of points) {
    if (point[1] === null) {
      before = -Infinity;
      continue;
    }
    if (point[0] - before > LONGEST_STEP) runs.push([]);
    runs.at(-1).push(point);
    before = point[0];
  }
  return runs;
}
