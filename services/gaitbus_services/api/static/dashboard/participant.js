// One participant: their days as bars, one day in detail, and their devices.

import { count, number } from "../common/words.js";
import { addDays, dateAt, datesUpTo, rangeName } from "./calendar.js";
import { Day } from "./day.js";
import { daysChart } from "./days-chart.js";
import { byDate, hasEstimate, validDays } from "./days.js";
import { latest, problemSummary, problemTable, statusLabel } from "./devices.js";
import { button, html, legend, show, table } from "./dom.js";

const FEWEST_DAYS = 7;
const NARROW_PX = 700;

export class Participant {
  element;
  id;
  chosenDate = null; // null follows the newest day with results
  #study;
  #refresh;
  #day;
  #lastDate = null;
  #loaded = null;
  #parts = {
    heading: html("div", { class: "heading" }),
    days: html("section", { class: "card stack", id: "days" }, html("p", { class: "empty" }, "Loading…")),
    devices: html("section", { class: "card stack" }),
  };

  constructor(study, refresh, id) {
    this.id = id;
    this.#study = study;
    this.#refresh = refresh;
    this.#day = new Day(study, refresh);
    const { days, devices } = this.#parts;
    this.element = html("div", { class: "stack" }, backLink(), days);
    this.#parts.details = [this.#day.element, html("div", { class: "halves" }, this.#day.boutsElement, devices)];
  }

  async load() {
    const [person, devices] = await Promise.all([
      this.#study.one(`participants/${encodeURIComponent(this.id)}`),
      this.#study.all("devices", { participant: this.id }),
    ]);
    const today = dateAt(this.#study.nowS, person.timezone);
    const newestS = latest(devices.map((device) => device.results_until));
    const date = this.chosenDate ?? (newestS === null ? today : dateAt(newestS - 1, person.timezone));
    const dates = this.#dates(date, today);
    const rows = await this.#days(dates[0], dates.at(-1));
    const days = byDate(rows);
    await this.#day.load(
      person,
      date,
      dates.includes(date) ? days.get(date) : byDate(await this.#days(date, date)).get(date),
    );
    this.#loaded = { person, devices, today, date, dates, days, firstDate: rows[0]?.date };
  }

  draw() {
    if (!this.#loaded) return;
    const { person, devices, today } = this.#loaded;
    const { heading, days, details } = this.#parts;
    if (!details[0].isConnected) this.element.replaceChildren(heading, days, ...details);
    const width = innerWidthOf(days);
    const status = html("span", {}, statusLabel(devices, this.#study.nowS));
    show(heading, backLink(), html("h1", {}, this.id), status, html("span", { class: "muted small" }, traits(person)));
    show(days, this.#daysCard(width));
    this.#day.draw(today, width);
    show(this.#parts.devices, this.#devicesCard());
  }

  // Once they are erased, nothing of them stays on the screen.
  forget() {
    this.#loaded = null;
    this.element.replaceChildren(backLink());
  }

  #days(first, last) {
    return this.#study.results(this.id, "days", first, addDays(last, 1));
  }

  #dates(date, today) {
    const recent = datesUpTo(today, innerWidth < NARROW_PX ? 14 : 28);
    if (this.#lastDate === null && !recent.includes(date)) this.#lastDate = date;
    return datesUpTo(this.#lastDate ?? today, recent.length);
  }

  #daysCard(width) {
    const { days, date, dates, firstDate, today } = this.#loaded;
    const shown = dates.filter(
      (each, at) => each >= firstDate || each >= date || at >= dates.length - FEWEST_DAYS || !firstDate,
    );
    const valid = validDays(days, today);
    const mean = valid.count ? `, with a mean of ${number(valid.meanSteps)} steps` : "";
    return [
      html(
        "div",
        { class: "heading" },
        html("h2", {}, "Steps by day"),
        html("span", { class: "muted small" }, `${count(valid.count, "finished valid day")}${mean}`),
        html(
          "div",
          { class: "buttons" },
          html("span", { class: "muted small" }, rangeName(shown)),
          this.#dateButtons(),
        ),
      ),
      daysChart({ participant: this.id, dates: shown, days, chosen: date, today, width }),
      legend(
        ["solid", "Valid day"],
        ["soft", "Too little observed"],
        ["unobserved", "Unobserved"],
        [...days.values()].some(hasEstimate) && ["estimate", "Estimate with short gaps filled in"],
        "The lower bar is the share of the day observed.",
      ),
    ];
  }

  #dateButtons() {
    const { dates, firstDate, today } = this.#loaded;
    const move = (days) => () => {
      this.#lastDate = [addDays(dates.at(-1), days), today].sort()[0];
      this.#refresh();
    };
    return [
      button("‹", move(-dates.length), { "aria-label": "Earlier days", disabled: firstDate > dates[0] }),
      button("›", move(dates.length), { "aria-label": "Later days", disabled: dates.at(-1) >= today }),
    ];
  }

  #devicesCard() {
    const { devices } = this.#loaded;
    const { nowS } = this.#study;
    const row = (device) => [device.device, device.kind, statusLabel([device], nowS)];
    return [
      html("h2", {}, "Devices"),
      table([["Device"], ["Kind"], ["Status"]], devices.map(row)),
      problemSummary(devices, nowS) && problemTable(devices),
    ];
  }
}

function backLink() {
  return html("a", { href: "#", "data-key": "back" }, "‹ Everyone");
}

function traits({ height_m, weight_kg, sex, age, timezone }) {
  const height = height_m === null ? "no height" : `${height_m} m`;
  const weight = weight_kg === null ? "no weight" : `${weight_kg} kg`;
  return [sex, age && `${age} years`, height, weight, `times in ${timezone}`].filter(Boolean).join(" · ");
}

function innerWidthOf(card) {
  return card.clientWidth - 2 * parseFloat(getComputedStyle(card).paddingLeft);
}
