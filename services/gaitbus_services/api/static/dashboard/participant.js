// One participant: their days as bars, one day in detail, and their devices.

import { count } from "../common/words.js";
import { concernList } from "./attention.js";
import { addDays, dateFor, datesUpTo, rangeName, zoneAt } from "./calendar.js";
import { clockFaults } from "./clocks.js";
import { Day } from "./day.js";
import { daysChart } from "./days-chart.js";
import { byDate, expectedDates, validDays } from "./days.js";
import { latest, problemSummary, problemTable, statusLabel } from "./devices.js";
import { button, html, legend, show, table } from "./dom.js";

const FEWEST_DAYS = 7;
const NARROW_PX = 700;
const NARROWEST_CHART_PX = 200;
const MISDATED_S = 86_400;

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
    concerns: html("section", { class: "card", id: "concerns", "aria-label": "Needs attention" }),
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
    const [person, devices, [standing]] = await Promise.all([
      this.#study.one(`participants/${encodeURIComponent(this.id)}`),
      this.#study.all("devices", { participant: this.id }),
      this.#study.all("attention", { participant: this.id, everyone: true, ...this.#study.validity }),
    ]);
    const today = dateFor(person, this.#study.nowS);
    const newestS = latest(devices.map((device) => device.results_until));
    const newest = newestS === null ? today : dateFor(person, newestS - 1);
    const date = this.chosenDate ?? withinParticipation(newest, person, devices, today);
    const dates = this.#dates(date, today);
    const rows = await this.#days(dates[0], dates.at(-1));
    const days = byDate(rows);
    const row = (dates.includes(date) ? rows : await this.#days(date, date)).find((each) => each.date === date);
    await this.#day.load(person, date, row?.observed_s ? row : null, row && row.excluded_s === row.duration_s);
    const expected = expectedDates(rows);
    this.#loaded = { person, devices, standing, today, date, dates, days, expected, firstDate: rows[0]?.date };
  }

  draw() {
    if (!this.#loaded) return;
    const { person, devices, standing, today } = this.#loaded;
    const { heading, concerns, days, details } = this.#parts;
    if (!details[0].isConnected) this.element.replaceChildren(heading, concerns, days, ...details);
    const width = innerWidthOf(days);
    const status = html("span", {}, statusLabel(standing, devices, this.#study.nowS));
    const facts = html("span", { class: "muted small" }, traits(person, this.#study.nowS));
    show(heading, backLink(), html("h1", {}, this.id), status, facts);
    concerns.hidden = !standing.concerns.length;
    show(concerns, concernList(standing.concerns));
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
    const { days, expected, date, dates, firstDate, today } = this.#loaded;
    const shown = dates.filter(
      (each, at) => each >= firstDate || each >= date || at >= dates.length - FEWEST_DAYS || !firstDate,
    );
    const valid = validDays(days, today);
    const mean = valid.count ? `, with a mean of ${valid.meanSteps} steps` : "";
    return [
      html(
        "div",
        { class: "heading" },
        html("h2", {}, "Days"),
        html("span", { class: "muted small" }, `${count(valid.count, "finished valid day")}${mean}`),
        html(
          "div",
          { class: "buttons" },
          html("span", { class: "muted small" }, rangeName(shown)),
          this.#dateButtons(),
        ),
      ),
      daysChart({ participant: this.id, dates: shown, days, expected, chosen: date, today, width }),
      legend(
        ["solid", "Valid day"],
        ["soft", "Not valid"],
        ["resting", "Not carried"],
        ["unobserved", "Unobserved"],
        [...days.values()].some((day) => day.duty_cycled) && ["estimate", "Estimate, with a timer's gaps filled in"],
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
    const status = (device) => [statusLabel(device, [device], nowS), clockFaults([device], nowS)];
    const kind = (device) => (device.sends_recordings ? `${device.kind}'s files` : device.kind);
    const row = (device) => [device.device, kind(device), status(device)];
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

// Results from outside it, such as those of a clock that is days behind, are no day to open on.
function withinParticipation(date, { first_date, last_date }, devices, today) {
  const isMisdated = !first_date && devices.some((device) => device.clock_ahead_s <= -MISDATED_S);
  if (isMisdated || (first_date && date < first_date)) return today;
  return last_date && date > last_date ? last_date : date;
}

function traits(person, nowS) {
  const { height_m, weight_kg, sex, age, group, site, first_date, last_date } = person;
  const height = height_m === null ? "no height" : `${height_m} m`;
  const weight = weight_kg === null ? "no weight" : `${weight_kg} kg`;
  const dates = [first_date && `from ${first_date}`, last_date && `until ${last_date}`].filter(Boolean).join(" ");
  const zone = `${person.timezone_changes.length ? "local times, now" : "times in"} ${zoneAt(person, nowS)}`;
  return [group, site, sex, age && `${age} years`, height, weight, dates, zone].filter(Boolean).join(" · ");
}

function innerWidthOf(card) {
  return Math.max(NARROWEST_CHART_PX, card.clientWidth - 2 * parseFloat(getComputedStyle(card).paddingLeft));
}
