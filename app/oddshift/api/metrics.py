"""Prometheus metrics. Requests are counted for this process; jobs and workers are read from the shared database."""

from collections.abc import Iterator
from typing import get_args

import sqlalchemy as sa
from prometheus_client import CollectorRegistry, Counter, Histogram, ProcessCollector, generate_latest
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector

from oddshift.schemas.common import JobStatus
from oddshift.services.shared.context import Context
from oddshift.services.shared.jobs import JOB_KINDS
from oddshift.storage.database import DATABASE_ERRORS, live_workers


class _DatabaseCollector(Collector):
    def __init__(self, context: Context) -> None:
        self._context = context

    def collect(self) -> Iterator[GaugeMetricFamily]:
        jobs = GaugeMetricFamily("oddshift_jobs", "Stored jobs.", labels=["kind", "status"])
        try:
            with self._context.database.connect() as connection:
                live = live_workers(connection, self._context.settings.worker_timeout_seconds)
                for kind in JOB_KINDS:
                    query = sa.select(kind.table.c.status, sa.func.count()).group_by(kind.table.c.status)
                    counts = {row[0]: row[1] for row in connection.execute(query)}
                    for status in get_args(JobStatus):
                        jobs.add_metric([kind.noun, status], counts.get(status, 0))
        except DATABASE_ERRORS:
            yield GaugeMetricFamily("oddshift_database_up", "Whether the database answers.", value=0)
            return
        yield GaugeMetricFamily("oddshift_database_up", "Whether the database answers.", value=1)
        yield jobs
        yield GaugeMetricFamily("oddshift_workers", "Live workers.", value=len(live))
        yield GaugeMetricFamily("oddshift_job_slots", "Job slots of live workers.", value=sum(live.values()))


class Metrics:
    def __init__(self) -> None:
        self._registry = CollectorRegistry()
        ProcessCollector(registry=self._registry)
        self._requests = Counter(
            "oddshift_http_requests", "Requests answered.", ["method", "route", "status"], registry=self._registry
        )
        self._seconds = Histogram(
            "oddshift_http_request_seconds", "Time to answer.", ["method", "route"], registry=self._registry
        )

    def watch(self, context: Context) -> None:
        self._registry.register(_DatabaseCollector(context))

    def observe(self, method: str, route: str, status: int, seconds: float) -> None:
        self._requests.labels(method, route, status).inc()
        self._seconds.labels(method, route).observe(seconds)

    def exposition(self) -> bytes:
        return generate_latest(self._registry)
