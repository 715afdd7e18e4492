// One day of a participant: its figures, its timeline, its longest bouts, and what the methods assumed.

import { POSES, count, duration, number } from "../common/words.js";
import { clockAt, dateName } from "./calendar.js";
import { hasEstimate, verdict } from "./days.js";
import { button, html, legend, show, showTip, table } from "./dom.js";
import { mainPose, minuteSlice, secondSlice, timeline } from "./timeline.js";

const BY_SECOND_S = 3600; // a span up to this long is drawn second by second
const SHORTEST_SPAN_S = 30;
const RESULTS_LAG_S = 30;
const LISTED_BOUTS = 5;
const ZOOMS = [
  ["Whole day", null],
  ["Last hour", 3600],
  ["Last 10 min", 600],
];

export class Day {
  element = html("section", { class: "card stack", id: "day" });
  boutsElement = html("section", { class: "card stack" });
  #study;
  #refresh;
  #zoom = null; // the whole day, a length in seconds that follows the newest results, or a fixed span
  #dragging = false;
  #loaded = null;

  constructor(study, refresh) {
    this.#study = study;
    this.#refresh = refresh;
  }

  // `day` is the day's summary. The details are read again only when it or the span has changed.
  async load(person, date, day) {
    if (this.#loaded?.date !== date && Array.isArray(this.#zoom)) this.#zoom = null;
    if (!day) return void (this.#loaded = { person, date });
    const summary = JSON.stringify(day);
    const kept = this.#loaded?.summary === summary ? this.#loaded : null;
    const details = kept?.details ?? (await this.#details(person.participant, day));
    const span = this.#span(day, details.minutes);
    const seconds = String(kept?.span) === String(span) ? kept.seconds : await this.#seconds(person.participant, span);
    this.#loaded = { person, date, day, summary, details, span, seconds };
  }

  draw(today, width) {
    if (!this.#loaded || this.#dragging) return;
    const { date, day, details } = this.#loaded;
    const name = html("h2", {}, dateName(date, { dateStyle: "full" }));
    this.boutsElement.hidden = !details?.bouts.length;
    if (!day)
      return show(
        this.element,
        name,
        html("p", { class: "empty" }, "Nothing was observed on this day, so its steps are unknown."),
      );
    const badge = html("span", { class: day.valid_day ? "badge valid" : "badge" }, verdict(day, today));
    show(
      this.element,
      html("div", { class: "heading" }, name, badge, html("div", { class: "buttons" }, this.#zoomButtons())),
      figures(day),
      this.#timeline(width),
      legend(
        ...poseKeys(day),
        ["observed", "Observed"],
        ["unobserved", "Unobserved"],
        "Drag across the chart to zoom in.",
      ),
      details.notes.length > 0 &&
        html(
          "ul",
          { class: "notice notes small" },
          details.notes.map((note) => html("li", {}, note)),
        ),
    );
    show(this.boutsElement, html("h2", {}, "Longest bouts of the day"), this.#boutTable());
  }

  async #details(participant, { start, duration_s }) {
    const [from, before] = [start, start + duration_s];
    const [minutes, bouts, provenance] = await Promise.all([
      this.#study.results(participant, "minutes", from, before),
      this.#study.results(participant, "bouts", from - 6 * 3600, before), // one may have begun the evening before
      this.#study.get("export", { participant, per: "provenance", from, before }).then((response) => response.text()),
    ]);
    return { minutes, bouts: bouts.filter((bout) => bout.start + bout.duration_s > from), notes: notesIn(provenance) };
  }

  async #seconds(participant, [from, before]) {
    return before - from > BY_SECOND_S ? null : this.#study.results(participant, "seconds", from, before);
  }

  #span({ start, duration_s }, minutes) {
    const endS = (minutes.at(-1)?.start ?? start) + 60;
    const soFarS = start + 3600 * Math.ceil((Math.max(endS, this.#study.nowS) - start) / 3600);
    const [from, before] = typeof this.#zoom === "number" ? [endS - this.#zoom, endS] : (this.#zoom ?? [0, soFarS]);
    const first = Math.min(Math.max(Math.floor(from), start), start + duration_s - SHORTEST_SPAN_S);
    return [first, Math.min(Math.max(Math.ceil(before), first + SHORTEST_SPAN_S), start + duration_s)];
  }

  #zoomTo(zoom) {
    this.#zoom = zoom;
    showTip();
    this.#refresh();
  }

  #zoomButtons() {
    return ZOOMS.map(([name, zoom]) =>
      button(name, () => this.#zoomTo(zoom), { "aria-pressed": String(zoom === this.#zoom) }),
    );
  }

  #timeline(width) {
    const { person, day, details, span, seconds } = this.#loaded;
    return timeline({
      span,
      width,
      slices: seconds ? seconds.map(secondSlice) : details.minutes.map(minuteSlice),
      bySecond: seconds !== null,
      bouts: details.bouts,
      dayStartS: day.start,
      pendingS: this.#study.nowS - RESULTS_LAG_S,
      timezone: person.timezone,
      onZoom: (chosen) => this.#zoomTo(chosen),
      onDrag: (dragging) => (this.#dragging = dragging),
    });
  }

  #boutTable() {
    const { person, day, details } = this.#loaded;
    const longest = details.bouts.filter((bout) => bout.start >= day.start).sort((a, b) => b.duration_s - a.duration_s);
    const zoomTo =
      ({ start, duration_s }) =>
      () => {
        this.#zoomTo([start - duration_s / 10, start + duration_s * 1.1]);
        this.element.scrollIntoView({ block: "nearest" });
      };
    const columns = [
      ["Start"],
      ["Length", "number"],
      ["Steps", "number"],
      ["Speed", "number"],
      ["Mostly carried", "wide"],
    ];
    return table(
      columns,
      longest
        .slice(0, LISTED_BOUTS)
        .map((bout) => [
          button(clockAt(bout.start, person.timezone), zoomTo(bout), { class: "link" }),
          `${bout.truncated ? "≥ " : ""}${duration(bout.duration_s)}`,
          number(bout.steps),
          number(bout.speed_mean_mps, 2, "m/s"),
          poseKey(mainPose(bout)),
        ]),
    );
  }
}

function figures(day) {
  const partly = (knownS) => knownS > 0 && knownS < day.walking_s && `of ${duration(knownS)} of the walking`;
  const figure = ([name, value, remark]) =>
    html("div", {}, html("dt", {}, name), html("dd", {}, value), remark && html("dd", {}, remark));
  const kilometres = day.distance_m === null ? null : day.distance_m / 1000;
  return html(
    "dl",
    { class: "figures" },
    [
      [
        "Steps",
        number(day.steps),
        hasEstimate(day) && `about ${number(day.steps_estimated)} with short gaps filled in`,
      ],
      ["Observed", duration(day.observed_s), `of ${duration(day.duration_s)}`],
      ["Walking", duration(day.walking_s), `in ${count(day.bouts, "bout")}`],
      ["Distance", number(kilometres, 2, "km"), partly(day.with_speed_s)],
      ["Mean speed", number(day.speed_mean_mps, 2, "m/s"), `95th percentile: ${number(day.speed_p95_mps, 2)}`],
      ["Mean cadence", number(day.cadence_mean_spm, 0, "/min"), `best 30 min: ${number(day.cadence_peak30_spm)}`],
      ["Active energy", number(day.active_kcal, 0, "kcal"), partly(day.with_energy_s) || "of walking alone"],
    ].map(figure),
  );
}

function poseKeys(day) {
  const poses = Object.keys(POSES).filter((pose) => day[`pose_${pose}_s`] > 0);
  return poses.map((pose) => html("span", {}, poseKey(pose), ` ${duration(day[`pose_${pose}_s`])}`));
}

function poseKey(pose) {
  return [html("span", { class: "swatch", "data-pose": pose }), POSES[pose]];
}

// The sentences in the last column of the provenance export.
function notesIn(csv) {
  const cells = csv
    .trim()
    .split(/\r?\n/)
    .slice(1)
    .map((line) => line.match(/(?:,"((?:[^"]|"")*)"|,([^,"]*))$/));
  const texts = cells.map((cell) => cell?.[1]?.replaceAll('""', '"') ?? cell?.[2] ?? "");
  return [...new Set(texts.flatMap((text) => text.split(/\.\s+(?=[A-Z])|\.$/)).filter(Boolean))].map(
    (note) => `${note}.`,
  );
}
