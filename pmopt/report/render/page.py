"""A report as one self-contained page."""

import base64
import hashlib
import re
from itertools import takewhile
from pathlib import Path
from typing import Any

from pmopt.report.blocks import TEST_PLAN, TIMETABLE, WORK_LIST, Block, Points, Report, Table, Text
from pmopt.report.render.figures import image_of
from pmopt.report.wording import printable
from pmopt.runtime import limits

ASSETS = Path(__file__).parent / "assets"
MOST_ROWS = 500
NOTEBOOK_ROWS = 30
LONG_ROWS = 60
# A line must not break at the minus sign of 4.4e-05.
_POWER = re.compile(r"(\d[\d.]{0,20}e-\d{1,3})")
SCRIPTS = ("diagram", "tree", "chart", "network", "explorer")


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
    environment.tests["long"] = lambda table: len(table.rows) > LONG_ROWS and not _is_work(table)
    environment.tests["own"] = lambda block: (
        not isinstance(block, Points) and getattr(block, "role", "") not in ("context", "lead")
    )
    environment.filters["printable"] = printable
    environment.filters["at_powers"] = _POWER.split
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    return environment.get_template(template).render(values)


def _untitled(block: Block, title: str) -> Block:
    """Drop the plant's name from the line of context, since the page's heading gives it."""
    if not isinstance(block, Text) or block.role != "context":
        return block
    text = block.text.removeprefix(f"{title}: ")
    return block._replace(text=text[:1].upper() + text[1:] if text.startswith(("time ", "on ")) else text)


def _goes_before_the_picture(block: Block) -> bool:
    if isinstance(block, Text):
        return block.role in ("context", "lead", "advice")
    return isinstance(block, Points) or block.columns[0] == ""  # The before-and-after table.


def _is_work(block: Block) -> bool:
    return isinstance(block, Table) and (
        block.title in (TIMETABLE, TEST_PLAN) or WORK_LIST.lower() in block.title.lower()
    )


def _split(blocks: list[Block], is_plan: bool) -> tuple[list[Block], list[Block], list[Block]]:
    """Split the blocks into the page's opening, a plan's work lists, and what follows the pictures."""
    if not is_plan:
        points = [block for block in blocks if isinstance(block, Points)]
        opening = list(takewhile(_goes_before_the_picture, blocks))
        rest = [block for block in blocks[len(opening) :] if block not in points]
        return opening + [block for block in points if block not in opening], [], rest
    opening = list(takewhile(lambda block: not (isinstance(block, Table) and block.title), blocks))
    work = list(takewhile(_is_work, blocks[len(opening) :]))
    return opening, work, blocks[len(opening) + len(work) :]


def _image(report: Report) -> str:
    return base64.b64encode(image_of(report, "svg")).decode()


def as_page(report: Report) -> str:
    explorer = report.explorer()
    is_plan = bool(explorer and explorer["hasOwnPlan"])
    # A plan's tables are shown whole, so that its work list can be printed.
    blocks = report.whole_blocks(limits.COMPONENTS if is_plan else MOST_ROWS)
    opening, work, rest = _split([_untitled(block, report.title) for block in blocks], is_plan)
    caption = report.figure_for_page if explorer else "A figure of the results in the tables below"
    first = report.headline_figure()
    script = "\n".join((ASSETS / f"{name}.js").read_text("utf-8") for name in SCRIPTS)
    return _render(
        "page.html",
        title=report.title,
        is_plan=is_plan,
        opening=opening,
        work=work,
        rest=rest,
        warnings=report.other_warnings,
        explorer=explorer,
        figure=_image(report) if caption else None,
        caption=caption,
        headline_figure=first and (_image(first), first.figure_for_page),
        style=(ASSETS / "page.css").read_text("utf-8"),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )


def as_notebook_html(report: Report) -> str:
    return _render("notebook.html", blocks=report.whole_blocks(NOTEBOOK_ROWS))
