// The head from above, nose up. A good electrode is a circle, and any other a square.

import { refill, setAttribute, show, svg } from "./dom.js";
import { count, list } from "./words.js";

const SCALP = 116; // the ring Fpz-T7-Oz lies at 100
const OUTLINE = "M-15-115 0-131 15-115M-115-18c-15-8-15 44 0 36M115-18c15-8 15 44 0 36";

export function createHead({ labelled }) {
  const electrodes = svg("g");
  const outline = svg("g.outline", svg("circle", { r: SCALP }), svg("path", { d: OUTLINE }));
  const element = svg(
    "svg.head",
    { viewBox: "-144 -138 288 276", role: "img" },
    outline,
    electrodes,
  );

  function update(channels, positions) {
    const placed = Object.entries(channels ?? {}).filter(([name]) => positions.has(name));
    show(element, placed.length);
    refill(electrodes, placed, () => {
      const points = placed.map(([name]) => positions.get(name));
      const radius = Math.min(labelled ? 13 : 8, Math.max(3, 47 * nearestPair(points)));
      const goodFirst = [...placed].sort((a, b) => (b[1] === "good") - (a[1] === "good"));
      return goodFirst.map(([name, state]) => draw(name, state, positions.get(name), radius));
    });
    const bad = placed.filter(([, state]) => state !== "good").map((pair) => pair.join(" "));
    const summary = bad.length ? list(bad) : "all good";
    setAttribute(element, "aria-label", `${count(placed.length, "electrode")}: ${summary}`);
  }

  function draw(name, state, [x, y], radius) {
    const good = state === "good";
    const half = good ? radius : Math.max(radius, labelled ? 12 : 17);
    const square = { x: -half, y: -half, width: 2 * half, height: 2 * half, rx: 3 };
    const size = half * (name.length > 3 ? 0.62 : 0.8);
    return svg(
      `g.electrode.${good ? "good" : "bad"}`,
      { transform: `translate(${100 * x} ${-100 * y})` },
      svg("title", `${name}: ${state}`),
      good ? svg("circle", { r: radius }) : svg("rect", square),
      half >= 8.5 && svg("text", { "font-size": size }, name),
    );
  }

  return { element, update };
}

function nearestPair(points) {
  let nearest = Infinity;
  points.forEach(([x, y], index) => {
    for (const [u, v] of points.slice(0, index))
      nearest = Math.min(nearest, Math.hypot(x - u, y - v));
  });
  return nearest;
}
