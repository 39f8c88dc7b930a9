"""XML as elements that know their line, with standard tags. No entity is expanded and nothing is fetched."""

import io
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple, TypeVar
from xml.sax import ContentHandler, SAXParseException

from defusedxml import DefusedXmlException
from defusedxml.sax import make_parser

from pmopt.errors import InputError, quoted
from pmopt.files.draft import Draft
from pmopt.files.formats.decoding import decode
from pmopt.files.places import Place, Steps
from pmopt.runtime import limits

Value = TypeVar("Value")
_DECLARATION = re.compile(r"\A\s*<\?xml\s[^>]*\?>")
# A DOCTYPE that only names a DTD declares no entity, and can be passed over.
_DOCTYPE = re.compile(r"<!DOCTYPE[^<>\[]*>")
_WHOLE_MODEL = (None, "xpointer(/opsa-mef/*)", "xpointer(/open-psa/*)", "element(/1)")
_TAGS = {
    "open-psa": "opsa-mef",
    "mission-time": "system-mission-time",
    "at-least": "atleast",
    "weibull": "Weibull",
    "glm": "GLM",
    "define-ccf-group": "define-CCF-group",
}


class XmlOrigin(NamedTuple):
    name: str

    def describe(self, steps: Steps) -> str:
        return f"{self.name}, line {steps[0]}"


@dataclass(slots=True, eq=False)
class Element:
    tag: str
    attributes: dict[str, str]
    place: Place
    children: list["Element"] = field(default_factory=list)
    text: str = ""

    def error(self, message: str) -> InputError:
        return InputError(f"{self.place}: {message}")

    def required(self, attribute: str) -> str:
        if not (value := self.attributes.get(attribute)):
            raise self.error(f"<{self.tag}> has no `{attribute}`. Add one.")
        return value

    @property
    def body(self) -> list["Element"]:
        """The children that bear on the answer."""
        return [child for child in self.children if child.tag not in ("label", "attributes")]

    def unwrapped(self, *wrappers: str) -> list["Element"]:
        """The body, in which each child with one of these tags is replaced by its own body."""
        return [each for child in self.body for each in (child.body if child.tag in wrappers else [child])]

    @property
    def label(self) -> str:
        labels = (child.text for child in self.children if child.tag == "label")
        return " ".join(" ".join(labels).split())


def bottom_up(
    top: Element,
    inputs: Callable[[Element], Sequence[Element]],
    combine: Callable[[Element, list[Value]], Value],
    known: dict[Element, Value],
) -> Value:
    """Evaluate elements that refer to each other, each once, without recursion, refusing a cycle."""
    trail: dict[Element, tuple[Sequence[Element], Iterator[Element]]] = {}
    pending = None if top in known else top
    while pending is not None or trail:
        if pending is None:
            done, (below, _) = trail.popitem()
            known[done] = combine(done, [known[element] for element in below])
        elif pending in trail:
            cycle = list(trail)[list(trail).index(pending) :]
            names = [each.attributes["name"] for each in cycle if each.tag.startswith("define-")]
            shown = " -> ".join([*names, *names[:1]][-12:])
            raise pending.error(f"a cycle: {shown}. Remove one of these references.")
        else:
            below = inputs(pending)
            trail[pending] = below, iter(below)
        _, rest = next(reversed(trail.values()), ((), ()))
        pending = next((element for element in rest if element not in known), None)
    return known[top]


def read_models(paths: Sequence[Path], draft: Draft) -> list[Element]:
    """The top-level elements of all the files, with each include replaced by what it names."""
    seen: set[Path] = set()
    elements = []
    for path in paths:
        if path.resolve() in seen:
            continue
        seen.add(path.resolve())
        root, includes = _parse(path, draft)
        if root.tag != "opsa-mef":
            raise root.error(
                f"the top element is <{root.tag}>, so this is not an Open-PSA model. "
                "It needs <opsa-mef> or <open-psa>."
            )
        while includes:
            parent, include, folder = includes.pop()
            target = _included_path(include, folder, path.resolve().parent, seen)
            inner, more = _parse(target, draft)
            spliced = inner.tag == "opsa-mef"
            for owner, link, at in more:
                includes.append((parent if spliced and owner is inner else owner, link, at))
            position = parent.children.index(include)
            parent.children[position : position + 1] = inner.children if spliced else [inner]
        elements += root.body
    return elements


def _included_path(include: Element, folder: Path, model_folder: Path, seen: set[Path]) -> Path:
    name = include.attributes.get("file") or include.required("href")
    is_xml = include.attributes.get("parse", "xml") == "xml"
    if not is_xml or include.attributes.get("xpointer") not in _WHOLE_MODEL:
        raise include.error("only whole XML files can be included. Remove `parse` and `xpointer`.")
    target = (folder / name).resolve()
    if ":" in name or not target.is_relative_to(model_folder):
        raise include.error(
            f"the include {quoted(name)} is not beside the model. Move the file into the model's folder."
        )
    if target in seen:
        raise include.error(f"{quoted(name)} is read more than once. Include or name each file once.")
    if len(seen) >= limits.INCLUDED_FILES:
        raise include.error(f"past the limit of {limits.INCLUDED_FILES:,} files. Join some of them.")
    seen.add(target)
    return target


def _parse(path: Path, draft: Draft) -> tuple[Element, list[tuple[Element, Element, Path]]]:
    """The root, and each include with its parent and the folder that it is relative to."""
    data = draft.bytes_of(path)
    declared = re.match(rb"""\s*<\?xml[^>]*encoding=["'](?!utf-?(?:8|16))([\w.-]+)""", data, re.IGNORECASE)
    text = decode(data, str(path), declared[1].decode() if declared else draft.encoding, draft.notes)
    for passed_over in (_DECLARATION, _DOCTYPE):
        text = passed_over.sub(lambda match: "\n" * match[0].count("\n"), text, count=1)

    origin, parser = XmlOrigin(str(path)), make_parser()
    trail = [Element("", {}, Place(origin, (1,)))]
    includes = []

    class Handler(ContentHandler):
        def startElement(self, name: str, attrs: Any) -> None:
            element = Element(*standardise(name, attrs), Place(origin, (parser.getLineNumber(),)))
            if element.tag == "include" and len(trail) > 1:
                includes.append((trail[-1], element, path.parent))
            trail[-1].children.append(element)
            trail.append(element)
            if len(trail) > limits.EXPRESSION_NESTING:
                raise element.error(
                    f"nested past the limit of {limits.EXPRESSION_NESTING:,} levels. Flatten it."
                )

        def endElement(self, name: str) -> None:
            trail.pop()

        def characters(self, content: str) -> None:
            if trail[-1].tag == "label" and len(trail[-1].text) < 1000:
                trail[-1].text += content

    parser.setContentHandler(Handler())
    try:
        parser.parse(io.BytesIO(text.encode(errors="replace")))
    except SAXParseException as error:
        raise InputError(
            f"{path}, line {error.getLineNumber()}: not valid XML ({error.getMessage()}). "
            "Check the tags and quotes there."
        ) from None
    except DefusedXmlException:
        raise InputError(
            f"{path}: XML entities and external references are not read. Remove the DOCTYPE."
        ) from None
    return trail[0].children[0], includes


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
