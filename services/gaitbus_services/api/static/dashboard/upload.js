// The dialog in which staff upload a participant's recordings.

import { maxBytes, size, uploadAll } from "../common/uploader.js";
import { button, html } from "./dom.js";

export function openUpload(study, participant, onImported) {
  const path = `participants/${encodeURIComponent(participant)}`;
  const kinds = [html("option", { value: "" }, "As enrolled, unless the file says"), ...["phone", "watch"].map(option)];
  const kind = html("select", {}, kinds);
  const files = html("input", { type: "file", multiple: true, required: true });
  const limit = html("span", {});
  const list = html("ul", { class: "uploads" });
  const close = button("Close", () => dialog.close());
  const send = html("button", { class: "primary" }, "Upload");
  const form = html(
    "form",
    { onsubmit },
    html("h2", { id: "upload-title" }, `Upload recordings of ${participant}`),
    html("label", {}, "Files", files),
    html("label", {}, "Recorded by", kind),
    html("p", { class: "muted small" }, "Check whose they are: only the command line takes one back. ", limit),
    html("div", { class: "buttons" }, close, send),
    list,
  );
  const attributes = { id: "upload", class: "card", "aria-labelledby": "upload-title" };
  const oncancel = (event) => close.disabled && event.preventDefault();
  const dialog = html("dialog", { ...attributes, oncancel, onclose: () => dialog.remove() }, form);

  async function onsubmit(event) {
    event.preventDefault();
    const chosen = [...files.files];
    const query = kind.value ? { device: kind.value } : {};
    files.value = "";
    close.disabled = send.disabled = true;
    const target = { ...study.target(`${path}/recordings`), query, showsNotes: true };
    target.check = async () => (target.timeZone = (await study.one(path)).timezone);
    await uploadAll(chosen, list, target);
    close.disabled = send.disabled = false;
    onImported();
  }

  maxBytes().then((bytes) => (limit.textContent = `Each file may have up to ${size(bytes)}.`), () => {});
  document.body.append(dialog);
  dialog.showModal();
}

function option(text) {
  return html("option", {}, text);
}
