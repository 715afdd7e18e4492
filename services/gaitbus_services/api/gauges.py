"""Gauges of more than this process: each study's statuses and need of attention, and the room on the disk."""

from __future__ import annotations

import logging
import threading
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress

from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector

from gaitbus import GaitbusError
from gaitbus.summaries import ValidDay
from gaitbus_services.api.servers import Servers
from gaitbus_services.attention.concerns import REASONS
from gaitbus_services.attention.review import Standing, needing_attention, review
from gaitbus_services.attention.statuses import counted
from gaitbus_services.database import participants
from gaitbus_services.database.engine import outage_as_refusal
from gaitbus_services.runtime.disk import Disk
from gaitbus_services.runtime.outage import OutageError

WORKER = "api"
SHORTEST_REST_S = 15
LONGEST_REST_S = 900
REST_PER_WORK = 100  # a large fleet is reviewed less often, and takes a hundredth of a core

log = logging.getLogger(__name__)


class Gauges(Collector):
    """The studies are reviewed in a thread. In an outage their last values stand, so that no alert ends falsely."""

    def __init__(self, servers: Servers) -> None:
        self._servers = servers
        self._families: list[GaugeMetricFamily] = []

    def start(self) -> None:
        self._servers.metrics.registry.register(self)
        threading.Thread(target=self._repeat, name="gauges", daemon=True).start()

    def collect(self) -> Iterator[GaugeMetricFamily]:
        yield from self._families
        if folder := self._servers.settings.watched_dir:
            with suppress(GaitbusError):  # `gaitbus status` names the cause
                yield from _of_disk(Disk.holding(folder))

    def _repeat(self) -> None:
        while True:
            started_at = time.thread_time()
            try:
                with suppress(OutageError), outage_as_refusal():
                    self._families = _of_studies(dict(self._reviews()))
            except Exception:
                log.exception("the review of the studies failed")
            time.sleep(min(max(REST_PER_WORK * (time.thread_time() - started_at), SHORTEST_REST_S), LONGEST_REST_S))

    def _reviews(self) -> Iterator[tuple[str, list[Standing]]]:
        engine = self._servers.database
        for study in participants.study_ids(engine):
            with suppress(participants.NotFoundError):  # removed meanwhile
                yield study, review(engine, self._servers.devices, study, ValidDay())


def _gauge(name: str, meaning: str, *labels: str) -> GaugeMetricFamily:
    return GaugeMetricFamily(f"gaitbus_{name}", meaning, labels=["worker", *labels])


def _of_disk(disk: Disk) -> list[GaugeMetricFamily]:
    free = _gauge("disk_free_bytes", "Room on the disk that holds the servers' data")
    size = _gauge("disk_size_bytes", "Size of that disk")
    free.add_metric([WORKER], disk.free_bytes)
    size.add_metric([WORKER], disk.size_bytes)
    return [free, size]


def _of_studies(reviews: dict[str, list[Standing]]) -> list[GaugeMetricFamily]:
    statuses = _gauge("participants", "Participants by status", "study", "status")
    needing = _gauge("participants_needing_attention", "Participants with at least one concern", "study")
    reasons = _gauge("concerns", "Participants who need attention for this reason", "study", "reason")
    for study, standings in reviews.items():
        for status, count in counted(standing.status for standing in standings).items():
            statuses.add_metric([WORKER, study, status], count)
        needing.add_metric([WORKER, study], len(needing_attention(standings)))
        found = Counter(reason for each in standings for reason in {concern.reason for concern in each.concerns})
        for reason in REASONS:
            reasons.add_metric([WORKER, study, reason], found[reason])
    return [statuses, needing, reasons]
