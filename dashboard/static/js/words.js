// Numbers and lists as people read them.

export const percent = (share) => `${Math.round(100 * share)}%`;
export const number = (value) => String(Number(value.toPrecision(3))).replace(/^-/, "−");
export const capital = (text) => text.charAt(0).toUpperCase() + text.slice(1);
export const sentence = (text) => capital(text) + (/[.?]$/.test(text) ? "" : ".");
export const count = (n, noun) => `${n} ${noun}${n === 1 ? "" : "s"}`;
export const list = (items) => new Intl.ListFormat("en-GB").format(items);
export const span = (s) => (s < 90 ? `${Math.round(s)} s` : `${Math.round(s / 60)} min`);
export const byName = new Intl.Collator("en", { numeric: true }).compare;

export function clock(seconds) {
  const whole = Math.max(0, Math.floor(seconds));
  return `${Math.floor(whole / 60)}:${String(whole % 60).padStart(2, "0")}`;
}

export const mean = (values) =>
  values.length ? values.reduce((sum, value) => sum + value) / values.length : null;
