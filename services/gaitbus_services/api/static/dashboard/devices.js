// What a device's activity says about it.

import { number, sum } from "../common/words.js";
import { ago } from "./calendar.js";
import { html, table } from "./dom.js";

const RESULTS_BEHIND_S = 3600;
const RECENT_REFUSAL_S = 24 * 3600;

export const STATUSES = {
  sending: "Sending",
  silent: "Silent",
  refused: "All refused",
  no_data: "No data yet",
  revoked: "Revoked",
  finished: "Finished",
  withdrawn: "Withdrawn",
};

// Of a participant and their devices, or of one device.
export function statusLabel({ status, last_seen: seenS }, devices, nowS) {
  const remark = remarkOn(status, seenS, latest(devices.map((device) => device.results_until)), nowS);
  return [
    html("span", { class: `status ${status}` }, STATUSES[status]),
    remark && html("span", { class: "muted small" }, ` · ${remark}`),
  ];
}

// A phone can be heard from and yet give nothing new: it sends old data, or none that can be used.
function remarkOn(status, seenS, resultS, nowS) {
  if (seenS === null || !["sending", "silent"].includes(status)) return null;
  if (resultS === null) return "no results yet";
  const cameAsFiles = seenS === resultS;
  if (cameAsFiles || seenS - resultS > RESULTS_BEHIND_S) return `newest result ${ago(nowS - resultS)}`;
  return status === "sending" ? null : `heard ${ago(nowS - seenS)}`;
}

export function isRefused(devices, nowS) {
  return devices.some((device) => device.last_refused !== null && nowS - device.last_refused < RECENT_REFUSAL_S);
}

export function latest(timesS) {
  const known = timesS.filter((atS) => atS != null);
  return known.length ? Math.max(...known) : null;
}

export function problemSummary(devices, nowS) {
  const [worst, ...others] = problems(devices);
  if (!worst) return null;
  const text = `${worst.name} (${number(worst.total)})${others.length ? `, and ${others.length} more` : ""}`;
  return html("span", { class: `small ${isRefused(devices, nowS) ? "recent" : "muted"}` }, text);
}

// `whose` names the participants behind each problem, where there can be several.
export function problemTable(devices, whose = null) {
  const found = problems(devices);
  if (!found.length) return html("p", { class: "muted" }, "No message has been refused or lost.");
  const columns = [["Problem"], ["Times", "number"], [whose && "Whose"], ["What to do", "muted small"]];
  return table(
    columns,
    found.map(({ name, total, owners, advice }) => [name, number(total), whose?.(owners), advice]),
  );
}

function problems(devices) {
  const found = devices.flatMap(({ participant, troubles }) => troubles.map((each) => ({ ...each, participant })));
  const problem = (reason) => {
    const alike = found.filter((each) => each.reason === reason);
    const owners = [...new Set(alike.map(({ participant }) => participant))];
    return { name: alike[0].name, advice: alike[0].advice, owners, total: sum(alike.map(({ count }) => count)) };
  };
  return [...new Set(found.map(({ reason }) => reason))].map(problem).sort((a, b) => b.total - a.total);
}
