// A question in a modal dialog, and the brief notice that follows it.

import { html, prose, setText } from "./dom.js";

const TOAST_MS = 6000;
let toastTimer;

export function toast(text) {
  const element = document.getElementById("toast");
  setText(element, text);
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => setText(element, ""), TOAST_MS);
}

/** Radio buttons from [value, title, explanation]; the first is chosen. */
export function choices(name, options) {
  return options.map(([value, title, explanation], index) =>
    html(
      "label.choice",
      html("input", { type: "radio", name, value, checked: index === 0 }),
      html("strong", title),
      html("span", explanation),
    ),
  );
}

export const field = (label, attributes) => html("label.field", label, html("input", attributes));

/** `act(values)` resolves to the words of a toast. If it fails, the dialog stays and says why. */
export function openDialog({ title, whom, fields, verb, act }) {
  const error = html("p.error", { role: "alert" });
  const submit = html("button.primary", verb);
  const cancel = html("button", { type: "button", onclick: () => dialog.close() }, "Cancel");
  const form = html(
    "form",
    { onsubmit },
    html("h2", { id: "dialog-title" }, title),
    html("p.whom", whom),
    fields,
    error,
    html("footer", cancel, submit),
  );
  const dialog = html(
    "dialog",
    { "aria-labelledby": "dialog-title", onclose: () => dialog.remove() },
    form,
  );

  async function onsubmit(event) {
    event.preventDefault();
    submit.disabled = true;
    try {
      toast(await act(Object.fromEntries(new FormData(form))));
      dialog.close();
    } catch (failure) {
      error.replaceChildren(...prose(failure.message));
      submit.disabled = false;
    }
  }

  document.body.append(dialog);
  dialog.showModal();
}
