"""The instances that ship with pmopt."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent.parent
# Inside the package once installed, and beside it in a checkout.
FOLDER = _PACKAGE / "instances" if (_PACKAGE / "instances").is_dir() else _PACKAGE.parent / "instances"


def names() -> list[str]:
    return sorted(path.stem for path in FOLDER.glob("*.yaml"))


def path_of(name: str, ending: str = ".yaml") -> Path:
    """Some instances also have an asset register, with the ending ".csv", and a log, with "-log.csv"."""
    return FOLDER / f"{name}{ending}"


def shown(path: Path) -> str:
    """A file's name for messages. A bundled file is shown without the folder where pmopt is installed."""
    return path.name if path.parent == FOLDER else str(path)
