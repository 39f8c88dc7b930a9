"""numba's cache of compiled code, in which a file that cannot be read or written is only a miss."""

import pickle
import zlib
from contextlib import suppress
from pathlib import Path
from typing import Any

from numba.core.caching import IndexDataCacheFile

CHECKSUM_BYTES = 4


class _ForgivingFiles(IndexDataCacheFile):  # type: ignore[misc]
    """An index, and a file of code for each entry. Compiling again replaces those that are damaged."""

    def _load_index(self) -> dict[Any, str]:
        try:
            return {key: name for key, name in super()._load_index().items() if self._intact(name)}
        except Exception:  # Unpickling a damaged index can raise nearly anything.
            return {}

    def _intact(self, name: str) -> bytes:
        """The file's content, or nothing. Damaged machine code would crash the process as it is loaded."""
        try:
            content = Path(self._data_path(name)).read_bytes()
        except OSError:
            return b""
        data = content[:-CHECKSUM_BYTES]
        return data if content == data + _checksum(data) else b""

    def _load_data(self, name: str) -> Any:
        data = self._intact(name)
        return pickle.loads(data) if data else None

    def _save_data(self, name: str, code: Any) -> None:
        data = self._dump(code)
        with self._open_for_write(self._data_path(name)) as file:
            file.write(data + _checksum(data))

    def save(self, key: Any, code: Any) -> None:
        with suppress(OSError):  # The code is compiled already, so a full disk costs only the next run.
            super().save(key, code)


def _checksum(data: bytes) -> bytes:
    return zlib.crc32(data).to_bytes(CHECKSUM_BYTES)


def enable_cache(dispatcher: Any) -> bool:
    """Says whether an earlier run has saved code that can be used."""
    try:
        dispatcher.enable_caching()
    except (RuntimeError, OSError):  # With nowhere to write a cache, each process compiles for itself.
        return False
    files = dispatcher._cache._cache_file
    files.__class__ = _ForgivingFiles
    return bool(files._load_index())
