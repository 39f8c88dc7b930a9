"""A benchmark's results, saved one line at a time so that an interrupted study can go on."""

import json
from pathlib import Path
from typing import Any

from pmopt.errors import InputError, spell
from pmopt.version import __version__

FORMAT = 1
_HEADER = {"pmopt": "bench", "format": FORMAT}


class Journal:
    """JSON Lines: a header, then {"key", ..., "version"} for each run. With no path, nothing is saved."""

    def __init__(self, path: Path | None) -> None:
        self._path = path
        self.warnings: list[str] = []
        self.records: dict[str, dict[str, Any]] = {}
        if path is None:
            return
        try:
            text = path.read_text("utf-8-sig", errors="replace") if path.exists() else ""
            if text:
                self._load(text, path)
                self._append("" if text.endswith("\n") else "\n")
            else:
                self._append(json.dumps(_HEADER) + "\n")
        except OSError as error:
            raise InputError(
                f"{spell('save')}: {path} cannot be used ({error.strerror}). Choose another path."
            ) from None

    def _load(self, text: str, path: Path) -> None:
        header, *records = map(_parse, text.splitlines())
        if header.get("pmopt") != "bench" or not isinstance(header.get("format"), int):
            raise InputError(
                f"{spell('save')}: {path} is not a saved study, and would be spoiled. Choose another name."
            )
        if header["format"] > FORMAT:
            raise InputError(
                f"{spell('save')}: {path} is in format {header['format']}, and this pmopt reads format "
                f"{FORMAT}. Upgrade pmopt."
            )
        self.records = {record.pop("key"): record for record in records if isinstance(record.get("key"), str)}

    def add(self, key: str, record: dict[str, Any]) -> None:
        self.records[key] = record
        try:
            self._append(json.dumps({"key": key, **record, "version": __version__}, allow_nan=False) + "\n")
        except OSError as error:
            self.warnings.append(
                f"{self._path} could not be written ({error.strerror}), so the study went on without "
                f"saving. A resumed study will repeat all but the first {len(self.records) - 1:,} runs."
            )
            self._path = None

    def _append(self, text: str) -> None:
        if self._path is not None:
            with self._path.open("a", encoding="utf-8") as file:
                file.write(text)


def _parse(line: str) -> dict[str, Any]:
    """A line that a crash cut short is ignored, so its run is done again."""
    try:
        record = json.loads(line)
    except (ValueError, RecursionError):
        return {}
    return record if isinstance(record, dict) else {}
