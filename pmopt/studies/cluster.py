"""A Dask cluster as an executor, watched so that a study never waits on one that cannot answer."""

import logging
from collections.abc import Iterator
from concurrent.futures import CancelledError, Executor, Future
from contextlib import contextmanager, suppress
from typing import Any

from pmopt.errors import InputError, spell
from pmopt.runtime.clock import Clock

ANSWER_SECONDS = 10
# Workers may be starting, or starting again.
SECONDS_WITHOUT_WORKERS = 15.0
SECONDS_BETWEEN_LOOKS = 1.0
LOGGERS = ("distributed", "distributed.client", "tornado.application", "asyncio")


class Cluster(Executor):
    def __init__(self, client: Any, address: str) -> None:
        self._client, self._address = client, address
        self._executor = client.get_executor(pure=False)
        self._next_look = Clock(0)
        self._wait_for_workers: Clock | None = None

    def submit(self, function: Any, /, *args: Any, **kwargs: Any) -> "Future[Any]":
        try:
            future: Future[Any] = self._executor.submit(function, *args, **kwargs)
        except Exception:
            if self._client.status != "running":
                raise self.lost() from None
            raise
        return future

    def threads(self) -> int:
        try:
            if self._client.status == "running":
                return sum(self._client.nthreads(callback_timeout=ANSWER_SECONDS).values())
        except (OSError, CancelledError, RuntimeError):
            pass
        raise self.lost()

    def require_workers(self) -> None:
        if not self._next_look.expired:
            return
        self._next_look = Clock(SECONDS_BETWEEN_LOOKS)
        if self.threads():
            self._wait_for_workers = None
        elif self._wait_for_workers is None:
            self._wait_for_workers = Clock(SECONDS_WITHOUT_WORKERS)
        elif self._wait_for_workers.expired:
            raise InputError(
                f"{spell('scheduler')}: the Dask cluster at {self._address} has had no workers for "
                f"{SECONDS_WITHOUT_WORKERS:g} s. Start some, then run the same command again."
            )

    def lost(self) -> InputError:
        return InputError(
            f"{spell('scheduler')}: the Dask scheduler at {self._address} stopped answering. "
            "Start it, then run the same command again."
        )


@contextmanager
def connect(address: str) -> Iterator[Cluster]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            f"{spell('scheduler')} needs Dask. Install pmopt with its `cluster` extra."
        ) from None
    with _quiet_logs():
        try:
            client = Client(address, timeout=ANSWER_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(
                f"{spell('scheduler')}: no Dask scheduler answers at {address} ({error}). Check the address."
            ) from None
        try:
            yield Cluster(client, address)
        finally:
            with suppress(OSError, CancelledError):
                client.close(timeout=2)


@contextmanager
def _quiet_logs() -> Iterator[None]:
    """Dask logs a traceback for each broken connection, which our own errors already explain."""
    loggers = [logging.getLogger(each) for each in LOGGERS]
    levels = [logger.level for logger in loggers]
    for logger in loggers:
        logger.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        for logger, level in zip(loggers, levels, strict=True):
            logger.setLevel(level)
