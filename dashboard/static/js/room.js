// The room: a tile for each participant, in the order of their names.

import { html, setAttribute, setText, show } from "./dom.js";
import { fillEmpty } from "./empty.js";
import { createSummary } from "./summary.js";
import { createTile } from "./tile.js";

const density = (n) => (n === 1 ? "single" : n <= 6 ? "roomy" : n <= 16 ? "medium" : "dense");

export function createRoom(store) {
  const tiles = new Map();
  const summary = createSummary(store);
  const grid = html("section.tiles", { "aria-label": "Participants" });
  const [empty, caveat] = [html("section.empty"), html("p.caveat")];

  function update() {
    const people = store.everyone;
    show(empty, !people.length);
    show(summary.element, people.length > 1);
    if (people.length) summary.update(people);
    else fillEmpty(empty, store);
    const warning = people.map((one) => one.estimate(store.model)?.warning).find(Boolean);
    show(caveat, warning);
    setText(caveat, warning ? `About ${store.model}: ${warning}` : "");

    for (const [name, tile] of tiles) {
      if (store.people.has(name)) continue;
      tile.element.remove();
      tiles.delete(name);
    }
    setAttribute(grid, "data-density", density(people.length));
    const look = { roomy: people.length <= 6, mixed: people.some((one) => !one.status.simulated) };
    people.forEach((person, index) => {
      if (!tiles.has(person.name)) tiles.set(person.name, createTile(person.name, store));
      const tile = tiles.get(person.name);
      // Moving an element would take the keyboard's focus from it.
      const there = grid.children[index] ?? null;
      if (there !== tile.element) grid.insertBefore(tile.element, there);
      tile.update(person, look);
    });
  }

  return {
    element: html("div.room", summary.element, caveat, empty, grid),
    title: "The room",
    topics: ["status/", "quality/", "estimate/"],
    update,
  };
}
