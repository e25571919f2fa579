// Each microstate's map, its turns in the running sequence, and its share of the time.

import { colour, freshCanvas, html, refill, setText } from "../dom.js";
import { percent } from "../words.js";
import { createPanel } from "./panel.js";
import { drawMap } from "./scalp.js";

const SEQUENCE_SECONDS = 2;
const COVERAGE_SECONDS = 20;
const FRAME_MS = 120;

export function createMicrostates(store) {
  const rows = html("div.lanes");
  const panel = createPanel("microstates", "Microstates", rows);
  let lanes = [];
  let segments = [];
  let time = 0;
  let painted = 0;

  function draw({ maps }) {
    if (!maps || !store.positions.size)
      return panel.explain("Not computed. The setting `microstates` names the maps.");
    if (!time)
      return panel.explain("No labels yet. They need at least 8 electrodes with known positions.");
    panel.explain(null);
    panel.caption(`Last ${SEQUENCE_SECONDS} s, and coverage of up to ${COVERAGE_SECONDS} s`);
    refill(rows, maps.labels, () => {
      lanes = maps.labels.map((label) => ({
        label,
        canvas: html("canvas.lane"),
        share: html("span"),
      }));
      return lanes.map(({ label, canvas, share }, index) => {
        const map = drawMap(
          maps.ch_names.map((name) => store.positions.get(name)),
          maps.values[index],
        );
        return html("div", map, html("strong", label), canvas, share);
      });
    });
    const duration = (some) => some.reduce((sum, segment) => sum + segment.duration, 0);
    const total = duration(segments);
    for (const { label, share } of lanes) {
      setText(
        share,
        total ? percent(duration(segments.filter((it) => it.label === label)) / total) : "–",
      );
    }
  }

  function take(message) {
    if (message.kind !== "microstate") return;
    time = message.time;
    segments = [...segments, ...message.segments].filter(
      ({ start }) => start > time - COVERAGE_SECONDS && start <= time,
    );
    if (document.hidden || performance.now() - painted < FRAME_MS) return;
    painted = performance.now();
    lanes.forEach(paint);
  }

  function paint({ label, canvas }) {
    const { pen, width, height } = freshCanvas(canvas);
    const scale = width / SEQUENCE_SECONDS;
    pen.fillStyle = colour("accent");
    for (const { label: its, start, duration } of segments) {
      const x = width - (time - start) * scale;
      if (its === label && x + duration * scale > 0) pen.fillRect(x, 0, duration * scale, height);
    }
  }

  return { element: panel.element, draw, take };
}
