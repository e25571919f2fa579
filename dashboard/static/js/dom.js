// Building and updating elements. Text only ever enters the page as text.

const SVG = "http://www.w3.org/2000/svg";

function build(create, spec, children) {
  const [tag, ...classes] = spec.split(".");
  const element = create(tag);
  if (classes.length) element.classList.add(...classes);
  const properties = children[0]?.constructor === Object ? children.shift() : {};
  for (const [name, value] of Object.entries(properties)) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else setAttribute(element, name, value);
  }
  element.append(...children.flat().filter(Boolean));
  return element;
}

/** html("p.note", {id: "a"}, "text", child); the attributes may be left out. */
export const html = (spec, ...rest) => build((tag) => document.createElement(tag), spec, rest);
export const svg = (spec, ...rest) =>
  build((tag) => document.createElementNS(SVG, tag), spec, rest);

// The setters leave an unchanged element alone, which spares the layout and keeps selections.
export function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

export function setAttribute(element, name, value) {
  const text = value === true ? "" : value === false || value == null ? null : String(value);
  if (element.getAttribute(name) === text) return;
  if (text === null) element.removeAttribute(name);
  else element.setAttribute(name, text);
}

export const show = (element, visible) => setAttribute(element, "hidden", !visible);

const drawnFrom = new WeakMap();

/** Rebuild an element's children with `make(data)`, but only if `data` has changed. */
export function refill(element, data, make) {
  const key = JSON.stringify(data);
  if (drawnFrom.get(element) === key) return;
  drawnFrom.set(element, key);
  element.replaceChildren(...[make(data)].flat(2).filter(Boolean));
}

/** Words in which `backticks` mark a command. */
export const prose = (text) =>
  text.split("`").map((part, i) => (i % 2 ? html("code", part) : part));

const rootStyle = getComputedStyle(document.documentElement);
export const colour = (name) => rootStyle.getPropertyValue(`--${name}`);
export const font = (pixels, weight = 400) => `${weight} ${pixels}px ${rootStyle.fontFamily}`;

/** Clear a canvas at the screen's resolution, and return a pen that works in CSS pixels. */
export function freshCanvas(canvas) {
  const { clientWidth: width, clientHeight: height } = canvas;
  const size = [width, height].map((length) => Math.round(length * devicePixelRatio));
  if (canvas.width !== size[0] || canvas.height !== size[1]) [canvas.width, canvas.height] = size;
  const pen = canvas.getContext("2d");
  pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
  pen.clearRect(0, 0, width, height);
  return { pen, width, height };
}
