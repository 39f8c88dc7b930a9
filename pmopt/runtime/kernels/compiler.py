"""Compiles a kernel and its helpers. This is the only module that imports numba."""

import sys
import threading
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from types import FunctionType
from typing import Any

import numba
from numba.extending import register_jitable

from pmopt.runtime.clock import Clock
from pmopt.runtime.garbage import without_collecting
from pmopt.runtime.kernels.background import Signature
from pmopt.runtime.kernels.marks import IS_INLINED, fingerprint_of, helpers_of
from pmopt.runtime.progress import log, step

# Without reference counting (`_nrt`) and checks for division by zero, the simulation is six times as fast.
OPTIONS = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True, "no_rewrites": True}
IS_JIT_DISABLED = bool(numba.config.DISABLE_JIT)

_registered_helpers: set[Callable[..., Any]] = set()
_registry_lock, _config_lock = threading.Lock(), threading.RLock()


class CacheFiles:
    """numba's index (.nbi) and code (.nbc) in `folder` for the function `name`, defined in `source`.

    numba trusts its files, and damaged machine code would crash the process that loads it. So a checksum is
    kept beside them, and files that do not match it are deleted before numba can read them.
    """

    def __init__(self, folder: Path, name: str, source: Path) -> None:
        self._folder, self._pattern, self._source = folder, f"*.{name}-*.nb[ic]", source
        self._checksum_file = folder / f"{name}.crc"
        self.pid_file = folder / f"{name}.pid"

    def are_intact(self) -> bool:
        try:
            # Another run may have deleted the files just before their checksum was recorded.
            is_filled = any(self._folder.glob(self._pattern))
            return is_filled and self._checksum_file.read_bytes() == self._checksum()
        except OSError:
            return False

    def record_checksum(self) -> None:
        with suppress(OSError):
            if not self.are_intact():
                self._checksum_file.write_bytes(self._checksum())

    def delete_if_damaged(self) -> None:
        if not self.are_intact():
            for path in self._folder.glob(self._pattern):
                path.unlink(missing_ok=True)

    def _checksum(self) -> bytes:
        # Some versions of numba ignore their cache once the source file has a new date.
        checksum = zlib.crc32(str(self._source.stat().st_mtime_ns).encode())
        for path in sorted(self._folder.glob(self._pattern)):
            checksum = zlib.crc32(path.read_bytes(), checksum)
        return checksum.to_bytes(4)


class CompiledFunction:
    """A kernel's numba dispatcher. A cache that cannot be read or written only costs it time."""

    def __init__(self, source: Callable[..., Any]) -> None:
        with _registry_lock:
            for function in set(helpers_of(source)) - _registered_helpers:
                register_jitable(forceinline=IS_INLINED[function], **OPTIONS)(function)
                _registered_helpers.add(function)
        # numba names its cache files after the function, so a new name for each fingerprint keeps them apart.
        version = zlib.crc32(f"{sys.version} {numba.__version__}".encode(), fingerprint_of(source))
        self._function = FunctionType(source.__code__, source.__globals__)
        self._function.__qualname__ = name = f"{source.__name__}_{version:08x}"
        self._name = f"{source.__module__}.{source.__name__}"
        self.cache: CacheFiles | None = None
        try:
            self._dispatcher = self._new_dispatcher(cache=True)
            folder = Path(self._dispatcher.stats.cache_path)
            self.cache = CacheFiles(folder, name, Path(source.__code__.co_filename))
        except (RuntimeError, OSError):
            self._stop_caching()
        self.is_saved = self.cache is not None and self.cache.are_intact()
        self.signatures: list[Signature] = []

    def __call__(self, *arguments: Any) -> Any:
        if not self.signatures or IS_JIT_DISABLED:
            self.compile(self.signature_of(arguments))
        try:
            result = self._dispatcher(*arguments)
        except OSError:  # numba met arguments of new types, and could not use its cache for them.
            self._stop_caching()
            return self(*arguments)
        if len(self._dispatcher.signatures) > len(self.signatures):
            self._note_new_code()
        return result

    @property
    def activity(self) -> str:
        return "loading compiled code" if self.is_saved else "compiling, which only a first run needs"

    @staticmethod
    def signature_of(arguments: tuple[Any, ...]) -> Signature:
        return tuple(map(numba.typeof, arguments))

    def compile(self, signature: Signature) -> None:
        """Compile for arguments of these types, or load the code from the cache."""
        if signature in self.signatures:
            return
        timer = Clock()
        with step(self.activity), without_collecting(), _jit_enabled():
            try:
                if self.cache is not None:
                    self.cache.delete_if_damaged()
                self._dispatcher.compile(signature)
            except OSError as error:
                log.info("The cache of compiled code cannot be used for %s: %s.", self._name, error)
                self.cache = None
                if signature not in self._dispatcher.signatures:
                    self._stop_caching()
                    self._dispatcher.compile(signature)
        self._note_new_code()
        if self._dispatcher.stats.cache_hits[signature]:
            log.debug("Loaded the compiled loop %s in %.2f s.", self._name, timer.elapsed)
        else:
            log.info("Compiled the loop %s in %.1f s.", self._name, timer.elapsed)

    def _note_new_code(self) -> None:
        if self.cache is not None:
            self.cache.record_checksum()
        self.signatures = self._dispatcher.signatures

    def _stop_caching(self) -> None:
        self._dispatcher, self.cache, self.signatures = self._new_dispatcher(cache=False), None, []

    def _new_dispatcher(self, cache: bool) -> Any:
        with _jit_enabled():
            return numba.njit(cache=cache, nogil=True, **OPTIONS)(self._function)


@contextmanager
def _jit_enabled() -> Iterator[None]:
    """Override NUMBA_DISABLE_JIT, which is meant for a user's own code. A simulation would take minutes."""
    if not IS_JIT_DISABLED:
        yield
        return
    with _config_lock:
        was_disabled, numba.config.DISABLE_JIT = numba.config.DISABLE_JIT, False
        try:
            yield
        finally:
            numba.config.DISABLE_JIT = was_disabled
