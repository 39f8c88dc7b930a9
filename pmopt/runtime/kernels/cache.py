"""Guards the files in which numba caches a kernel.

numba trusts its files, and damaged machine code would crash the process that loads it. So a checksum is
kept beside them, and files that do not match it are deleted before numba can read them.
"""

import zlib
from contextlib import suppress
from pathlib import Path


class CacheFiles:
    """numba's index (.nbi) and code (.nbc) in `folder` for the function `name`, defined in `source`."""

    def __init__(self, folder: Path, name: str, source: Path) -> None:
        self._folder, self._pattern, self._source = folder, f"*.{name}-*.nb[ic]", source
        self._checksum_file = folder / f"{name}.crc"
        self.pid_file = folder / f"{name}.pid"

    def are_intact(self) -> bool:
        try:
            return self._checksum_file.read_bytes() == self._checksum()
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
