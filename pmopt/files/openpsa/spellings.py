"""The standard's name for each tag and keyword, from the ways that other programs write it."""

from collections.abc import Mapping
from functools import lru_cache

_TAGS = {
    "open-psa": "opsa-mef",
    "mission-time": "system-mission-time",
    "at-least": "atleast",
    "weibull": "Weibull",
    "glm": "GLM",
    "define-ccf-group": "define-CCF-group",
}


def standardise(tag: str, written: Mapping[str, str]) -> tuple[str, dict[str, str]]:
    tag = _standard_tag(tag)
    attributes = {key.lower(): value.strip() for key, value in written.items()}
    for key in attributes.keys() & {"type", "role", "model"}:
        attributes[key] = _fold(attributes[key]).replace("mgl", "MGL")
    if tag in ("true", "false"):
        return "constant", {"value": tag}
    if tag == "atleast" and "k" in attributes:
        attributes.setdefault("min", attributes["k"])
    return tag, attributes


@lru_cache(maxsize=1024)
def _standard_tag(written: str) -> str:
    tag = _fold(written.rpartition(":")[2])
    return _TAGS.get(tag, tag)


def _fold(word: str) -> str:
    return "-".join(word.lower().replace("_", " ").split())
