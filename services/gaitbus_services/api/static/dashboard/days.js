// What the fleet and the participant's view both say about days.

import { duration, number, sum } from "../common/words.js";
import { dateName } from "./calendar.js";

export function linkTo(participant, day) {
  return `#${new URLSearchParams(day ? { participant, day } : { participant })}`;
}

export function byDate(days) {
  return new Map(days.filter((day) => day.observed_s > 0).map((day) => [day.date, day]));
}

export function describeDay(date, day, today) {
  if (!day) return `${dateName(date)}\nNothing observed`;
  const estimate = hasEstimate(day) ? `\nAbout ${number(day.steps_estimated)} with short gaps filled in` : "";
  return `${dateName(date)}\n${number(day.steps)} steps in ${duration(day.observed_s)} observed${estimate}\n${verdict(day, today)}`;
}

export function verdict(day, today) {
  if (day.date === today) return day.valid_day ? "Valid, and still going on" : "Still going on";
  return day.valid_day ? "Valid day" : "Too little observed to be valid";
}

// Only where it differs visibly from what was observed.
export function hasEstimate(day) {
  return day.steps_estimated > 1.05 * day.steps;
}

// Today is left out: its total is still growing, and would pull the mean down.
export function validDays(days, today) {
  const valid = [...days.values()].filter((day) => day.valid_day && day.date < today);
  return { count: valid.length, meanSteps: valid.length ? sum(valid.map((day) => day.steps)) / valid.length : null };
}
