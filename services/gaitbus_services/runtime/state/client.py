"""The connection to Redis, and how scripts run on it."""

from __future__ import annotations

import zlib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cache
from importlib.resources import files
from typing import Any

import redis
from redis.backoff import NoBackoff
from redis.exceptions import RedisClusterException, RedisError
from redis.retry import Retry

from gaitbus import GaitbusError
from gaitbus_services.runtime.outage import OutageError
from gaitbus_services.runtime.settings import Settings

FORMAT_VERSION = 1
FORMAT_KEY = "gaitbus:format"

Arguments = Sequence[str | bytes | int | float]


class State:
    """Connects on first use, and turns every Redis error into an OutageError."""

    def __init__(self, settings: Settings) -> None:
        self.shards = range(settings.redis_shards)
        self._url = settings.url_with_password("redis_url", "redis")
        self._is_cluster = settings.redis_cluster
        self._client: Any = None

    def shard_of(self, device: str) -> int:
        return zlib.crc32(device.encode()) % len(self.shards)

    def prefix(self, shard: int) -> str:
        return f"gaitbus:{{{shard}}}:"

    def device_key(self, device: str) -> str:
        return f"{self.prefix(self.shard_of(device))}device:{device}"

    @contextmanager
    def redis(self) -> Iterator[Any]:
        try:
            self._client = self._client or self._connect()
            yield self._client
        except (RedisError, RedisClusterException, OSError) as error:
            self.close()
            # A pipeline's error quotes its command, and so the samples.
            cause = str(error).rpartition("caused error: ")[2][:200]
            raise OutageError(f"Redis is unavailable: {cause}") from None

    def run(self, script: str, arguments_by_shard: Mapping[int, Arguments]) -> dict[int, Any]:
        """Run a script of lua/ on some shards, in one round trip and, on a single server, with one fsync."""
        if not arguments_by_shard:
            return {}
        with self.redis() as client:
            pipeline = client.pipeline(transaction=not self._is_cluster)
            for shard, arguments in arguments_by_shard.items():
                pipeline.execute_command("EVAL", _source(script), 1, self.prefix(shard), *arguments)
            return dict(zip(arguments_by_shard, pipeline.execute(), strict=True))

    def run_each(self, script: str, calls: Sequence[Arguments], common: Arguments = ()) -> list[Any]:
        """Run a script over calls that each start with a device, and give its answer to each, if it has any."""
        shards = [self.shard_of(str(call[0])) for call in calls]
        arguments = {shard: list(common) for shard in set(shards)}
        for shard, call in zip(shards, calls, strict=True):
            arguments[shard] += call
        answers = {shard: iter(answer or ()) for shard, answer in self.run(script, arguments).items()}
        return [next(answers[shard], None) for shard in shards]

    def run_everywhere(self, script: str, *arguments: str | int | float) -> list[Any]:
        return list(self.run(script, dict.fromkeys(self.shards, arguments)).values())

    def node_reports(self, section: str) -> list[dict[str, Any]]:
        """A section of INFO from each server that holds keys."""
        with self.redis() as client:
            if not self._is_cluster:
                return [client.info(section)]
            return [client.info(section, target_nodes=node) for node in client.get_primaries()]

    def close(self) -> None:
        client, self._client = self._client, None
        if client is not None:
            client.close()

    def _connect(self) -> Any:
        kind: Any = redis.RedisCluster if self._is_cluster else redis.Redis
        retry = Retry(NoBackoff(), 2 if self._is_cluster else 0)  # the worker loop does the waiting
        try:
            client = kind.from_url(self._url, socket_timeout=10, socket_connect_timeout=2, retry=retry, protocol=2)
        except ValueError:
            raise GaitbusError("GAITBUS_REDIS_URL must look like redis://host:port or rediss://host:port") from None
        self._check_format(client)
        return client

    def _check_format(self, client: Any) -> None:
        ours = f"version {FORMAT_VERSION} in {len(self.shards)} shards"
        if client.get(FORMAT_KEY) is None:
            client.set(FORMAT_KEY, ours, nx=True)
        found = client.get(FORMAT_KEY).decode(errors="replace")
        if found != ours:
            client.close()
            raise GaitbusError(f"the state in Redis has {found}; this process is set for {ours}")


@cache
def _source(script: str) -> bytes:
    """Only `append` is refused when Redis is full: every other script helps to empty it."""
    folder = files(__package__) / "lua"
    shebang = "#!lua" if script == "append" else "#!lua flags=allow-oom"
    lines = [line.strip() for name in ("keys", script) for line in (folder / f"{name}.lua").read_text().splitlines()]
    return "\n".join([shebang, *(line for line in lines if line and not line.startswith("--"))]).encode()
