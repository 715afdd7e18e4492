"""What went wrong with a device's messages, in words for whoever helps the participant."""

from __future__ import annotations

from dataclasses import dataclass

from gaitbus_services.runtime.state.devices import Activity

LOST = "lost_batches"

_OF_MESSAGES = {
    "malformed": ("Unreadable", "The app sends something other than samples. Check its settings."),
    "unequal_lengths": ("Uneven columns", "The app's columns differ in length. Tell its developer."),
    "non_finite": ("Missing values", "The app sends samples that are not numbers. Tell its developer."),
    "implausible_units": ("Wrong units", "Set the app to send acceleration in m/s², with gravity."),
    "in_future": ("Dated in the future", "Set the phone's clock to automatic."),
    "too_old": ("Dated before 2000", "The phone's clock is not set, or the app counts from its own start."),
    "too_large": ("Too large", "Shorten the app's batch period."),
    "too_frequent": ("Too frequent", "Lengthen the app's batch period."),
    "too_dense": ("Sampled too fast", "Lower the app's sampling rate; 50 Hz is enough."),
    "buffer_full": ("Backlog too fast", "The phone was asked to wait. Nothing is lost if its app sends again."),
    "unknown_device": ("Unknown device", "The device was revoked, or its topic names another study."),
    LOST: ("Lost on the way", "Sensor Logger does not send again. Upload its recording to fill the holes."),
}
# These are found after the messages were accepted, and count epochs.
OF_EPOCHS = {
    "under_10_hz": ("Sampled under 10 Hz", "These 10 s stretches count as unobserved. Raise the app's rate to 50 Hz."),
    "implausible_signal": ("Implausible signal", "These 10 s stretches count as unobserved. Check the app's units."),
    "frequent_holes": ("Holes in the signal", "These 10 s stretches have unobserved seconds. Turn off battery saving."),
    "short_bursts": ("Bursts under 3 s", "These 10 s stretches have unobserved seconds. Sample for 10 s or more."),
}
_WORDS = _OF_MESSAGES | OF_EPOCHS


@dataclass(frozen=True, slots=True)
class Trouble:
    reason: str
    name: str
    count: int
    advice: str


def trouble(reason: str, count: int) -> Trouble:
    name, advice = _WORDS.get(reason, (reason, ""))
    return Trouble(reason, name, count, advice)


def troubles(activity: Activity) -> list[Trouble]:
    """Since enrolment, the commonest first."""
    counts = {**activity.refusals, LOST: activity.lost_batches}
    found = [trouble(reason, count) for reason, count in counts.items() if count > 0]
    return sorted(found, key=lambda each: (-each.count, each.reason))
