"""A report as one self-contained page."""

import base64
import hashlib
from itertools import takewhile
from pathlib import Path
from typing import Any

from pmopt.report.blocks import TIMETABLE, WORK_LIST, Block, Points, Report, Table, Text
from pmopt.report.figures import image_of
from pmopt.report.wording import printable

ASSETS = Path(__file__).parent / "assets"
MOST_ROWS = 500
NOTEBOOK_ROWS = 30


def _render(template: str, **values: Any) -> str:
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(ASSETS),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        undefined=jinja2.StrictUndefined,
    )
    environment.tests["table"] = lambda block: isinstance(block, Table)
    environment.tests["points"] = lambda block: isinstance(block, Points)
    environment.filters["printable"] = printable
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    return environment.get_template(template).render(values)


def _untitled(block: Block, title: str) -> Block:
    """The heading already gives the name that the line of context starts with."""
    if not isinstance(block, Text) or block.role != "context":
        return block
    text = block.text.removeprefix(f"{title}: ")
    return block._replace(text=text[:1].upper() + text[1:] if text.startswith(("time ", "on ")) else text)


def _goes_before_the_picture(block: Block) -> bool:
    if isinstance(block, Text):
        return block.role in ("context", "lead")
    return isinstance(block, Points) or block.title in (WORK_LIST, TIMETABLE)


def as_page(report: Report) -> str:
    explorer = report.explorer()
    is_plan = bool(explorer and explorer["hasOwnPlan"])
    blocks = [_untitled(block, report.title) for block in report.whole_blocks(MOST_ROWS)]
    opening = list(takewhile(_goes_before_the_picture, blocks))
    caption = report.figure_for_page if explorer else "A figure of the results in the tables below"
    script = "\n".join(
        (ASSETS / name).read_text("utf-8") for name in ("diagram.js", "chart.js", "network.js", "explorer.js")
    )
    return _render(
        "page.html",
        title=report.title,
        is_plan=is_plan,
        opening=opening,
        rest=blocks[len(opening) :],
        warnings=report.other_warnings,
        explorer=explorer,
        figure=base64.b64encode(image_of(report, "svg")).decode() if caption else None,
        caption=caption,
        style=(ASSETS / "page.css").read_text("utf-8"),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )


def as_notebook_html(report: Report) -> str:
    return _render("notebook.html", blocks=report.whole_blocks(NOTEBOOK_ROWS))
