"""Connections to one Redis server or to a cluster."""

import asyncio
from typing import Any
from urllib.parse import urlsplit

import redis
import redis.asyncio
from redis.asyncio.retry import Retry as AsyncRetry
from redis.backoff import NoBackoff
from redis.exceptions import RedisClusterException
from redis.retry import Retry

from ...core.errors import InputError

# redis-py types each reply as a union of its blocking and awaitable forms, which no caller can use.
Client = Any
BUS_ERRORS = (redis.RedisError, RedisClusterException, OSError)


def connect(url: str, *, timeout_s: float = 1.0) -> Client:
    """A client that fails fast: its callers have work that must go on, and try again by themselves."""
    options: dict[str, Any] = {
        "socket_timeout": timeout_s,
        "socket_connect_timeout": timeout_s,
        "retry": Retry(NoBackoff(), 1, supported_errors=(redis.ConnectionError,)),
        "protocol": 2,
    }
    return (redis.RedisCluster if is_cluster(url) else redis.Redis).from_url(url, **options)


def connect_async(url: str, *, timeout_s: float = 10.0) -> Client:
    """Call it once, at start-up: it blocks while it checks the server. `timeout_s` must outlast blocking reads."""
    options: dict[str, Any] = {
        "socket_timeout": timeout_s,
        "socket_connect_timeout": timeout_s,
        "retry": AsyncRetry(NoBackoff(), 1, supported_errors=(redis.ConnectionError,)),
        "protocol": 2,
        "max_connections": 4096,  # each bed holds a blocking read
    }
    return (redis.asyncio.RedisCluster if is_cluster(url) else redis.asyncio.Redis).from_url(url, **options)


def stop_if_cancelled() -> None:
    """Call it in every loop that awaits Redis, which could otherwise go on for ever.

    Before Python 3.12, `asyncio.wait_for`, which redis-py sends with, can swallow a task's cancellation.
    """
    if (task := asyncio.current_task()) and task.cancelling():
        raise asyncio.CancelledError


def is_cluster(url: str) -> bool:
    """Asks the server, and so also tells the user early when it cannot be reached."""
    try:
        client: Client = redis.Redis.from_url(
            url, socket_timeout=5, socket_connect_timeout=5, retry=Retry(NoBackoff(), 0), protocol=2
        )
    except ValueError:
        raise InputError("--redis needs a URL such as redis://localhost:6379 or unix:///path/to/socket") from None
    try:
        with client:
            return bool(client.info("cluster").get("cluster_enabled"))
    except BUS_ERRORS as error:
        address = urlsplit(url)
        place = address.netloc.rpartition("@")[2] or address.path  # without the password
        raise InputError(f"cannot use Redis at {place} ({error}); start it, or correct --redis") from None
