"""The connection to Redis, and how scripts run on it."""

from __future__ import annotations

import hashlib
import struct
import zlib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cache
from importlib.resources import files
from typing import Any

import msgspec
import redis
from redis.backoff import NoBackoff
from redis.cluster import ClusterNode
from redis.exceptions import RedisClusterException, RedisError
from redis.retry import Retry

from gaitbus import GaitbusError
from gaitbus_services.runtime.outage import OutageError
from gaitbus_services.runtime.settings import Settings

FORMAT_VERSION = 2
_READABLE_VERSIONS = (1, FORMAT_VERSION)  # version 1 has the same keys, but for `cursors`, and other chunks
FORMAT_KEY = "gaitbus:format"
REPLICA_WAIT_MS = 2000

_WAIT_FOR_REPLICAS = ("append", "erase")  # what was promised to someone. All else is done again if it is lost

_STRING_HEAD, _STRING_TYPE = struct.Struct("!BI"), 0xDB  # MessagePack's longest kind of string

Arguments = Sequence[object]


class State:
    """Connects on first use, and turns every Redis error into an OutageError."""

    def __init__(self, settings: Settings, *, writes_samples: bool = False) -> None:
        """Only a writer of samples raises an older state's version, so others can look at an older release's stack."""
        self._writes_samples = writes_samples
        self.shards = range(settings.redis_shards)
        self._url = settings.url_with_password("redis_url", "redis")
        self._is_cluster = settings.redis_cluster
        self._wait_replicas, self._wait_aof = settings.redis_wait_replicas, settings.redis_wait_aof
        self._client: Any = None
        # A cluster's nodes as last seen, in case the one in the URL is what has failed.
        self._nodes: list[tuple[str, int]] = []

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
            by_server = self._commands_by_server(client, script, arguments_by_shard)
            if self._wait_replicas and script in _WAIT_FOR_REPLICAS:
                return self._run_replicated(by_server)
            commands = {shard: command for own in by_server.values() for shard, command in own.items()}
            return dict(zip(commands, _answers(client, commands.values(), atomic=not self._is_cluster), strict=True))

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

    def _commands_by_server(
        self, client: Any, script: str, arguments_by_shard: Mapping[int, Arguments]
    ) -> dict[Any, dict[int, Arguments]]:
        """A server's first command brings the script, and the others only name it, which spares Redis its hashing."""
        by_server: dict[Any, dict[int, Arguments]] = {}
        for shard, arguments in arguments_by_shard.items():
            node = client.get_node_from_key(self.prefix(shard)) if self._is_cluster else None
            commands = by_server.setdefault(client.get_redis_connection(node) if node else client, {})
            head = ("EVALSHA", _digest(script)) if commands else ("EVAL", _source(script))
            commands[shard] = (*head, *self._keys(shard), msgspec.msgpack.encode(arguments))
        return by_server

    def _keys(self, shard: int) -> Arguments:
        """A script finds its own keys, so it must not run while they are split between two nodes of a cluster.

        It names two keys that never exist. While their slot moves, both nodes refuse such a command.
        """
        return (2, self.prefix(shard), f"{self.prefix(shard)}absent")

    def _run_replicated(self, by_server: Mapping[Any, Mapping[int, Arguments]]) -> dict[int, Any]:
        """Redis waits only for the writes of the connection that asks, so each server gets a pipeline of its own."""
        answers: dict[int, Any] = {}
        needed = self._wait_replicas
        wait = ("WAITAOF", 0, needed, REPLICA_WAIT_MS) if self._wait_aof else ("WAIT", needed, REPLICA_WAIT_MS)
        for server, commands in by_server.items():
            *own, waited = _answers(server, [*commands.values(), wait], atomic=False)
            if (replicas := waited[-1] if self._wait_aof else waited) < needed:
                raise OutageError(f"only {replicas} of the {needed} required replicas of Redis took the write")
            answers |= dict(zip(commands, own, strict=True))
        return answers

    def _connect(self) -> Any:
        kind: Any = redis.RedisCluster if self._is_cluster else redis.Redis
        retry = Retry(NoBackoff(), 2 if self._is_cluster else 0)  # the worker loop does the waiting
        options: dict[str, Any] = {"socket_timeout": 10, "socket_connect_timeout": 2, "retry": retry, "protocol": 2}
        if self._nodes:
            options["startup_nodes"] = [ClusterNode(*address) for address in self._nodes]  # type: ignore[no-untyped-call]
        try:
            client = kind.from_url(self._url, **options)
        except ValueError:
            raise GaitbusError("GAITBUS_REDIS_URL must look like redis://host:port or rediss://host:port") from None
        if self._is_cluster:
            self._nodes = [(node.host, node.port) for node in client.get_nodes()]
        self._check_format(client)
        return client

    def _check_format(self, client: Any) -> None:
        *older, ours = (f"version {version} in {len(self.shards)} shards" for version in _READABLE_VERSIONS)
        if client.get(FORMAT_KEY) is None:
            client.set(FORMAT_KEY, ours, nx=True)
        found = client.get(FORMAT_KEY).decode(errors="replace")
        if found in older and self._writes_samples:
            client.set(FORMAT_KEY, ours)
        if found not in (*older, ours):
            client.close()
            raise GaitbusError(f"the state in Redis has {found}; this process is set for {ours}")


def _answers(server: Any, commands: Iterable[Arguments], *, atomic: bool) -> list[Any]:
    pipeline = server.pipeline(transaction=atomic)
    for command in commands:
        pipeline.execute_command(*command)
    return list(pipeline.execute())


def binary(data: bytes) -> msgspec.Raw:
    """Bytes as a script's argument. Redis's MessagePack has no type for them, but takes any as a string."""
    return msgspec.Raw(_STRING_HEAD.pack(_STRING_TYPE, len(data)) + data)


@cache
def _digest(script: str) -> str:
    return hashlib.sha1(_source(script), usedforsecurity=False).hexdigest()


@cache
def _source(script: str) -> bytes:
    """Only `append` is refused when Redis is full: every other script helps to empty it."""
    folder = files(__package__) / "lua"
    shebang = "#!lua" if script == "append" else "#!lua flags=allow-oom"
    lines = [line.strip() for name in ("keys", script) for line in (folder / f"{name}.lua").read_text().splitlines()]
    return "\n".join([shebang, *(line for line in lines if line and not line.startswith("--"))]).encode()
