"""A report as aligned text."""

import textwrap
import unicodedata

from pmopt.errors import caller_style, spell
from pmopt.report.blocks import Points, Report, Table
from pmopt.report.wording import printable

MOST_ROWS = 60
WIDTH = 100


def as_text(report: Report, bold: bool = False) -> str:
    def stressed(line: str) -> str:
        return f"\x1b[1m{line}\x1b[0m" if bold else line

    paragraphs = []
    for block in report.whole_blocks(MOST_ROWS):
        if isinstance(block, Table):
            lines = _lines(block)
            if block.marked is not None:
                lines[block.marked + 2] = stressed(lines[block.marked + 2])
            if block.left_out:
                way = caller_style().whole_tables()
                lines.append(f"  ({block.left_out:,} more rows: get them all with {way})")
            paragraphs.append("\n".join([printable(block.title), *lines] if block.title else lines))
        elif isinstance(block, Points):
            items = [_filled(item, "  - ", "    ") for item in block.items[:MOST_ROWS]]
            paragraphs.append("\n".join([block.title, *items]))
        else:
            # Advice that is to be copied must not break between the argument and its value.
            objective = spell("objective")
            text = _filled(block.text).replace(f"{objective}\n", f"\n{objective} ").replace(" \n", "\n")
            paragraphs.append(stressed(text) if block.role == "lead" else text)
    return "\n\n".join(paragraphs)


def _filled(text: str, first: str = "", rest: str = "") -> str:
    # Flags and ids hold hyphens, and must stay whole to be copied.
    wrapper = textwrap.TextWrapper(WIDTH, first, rest, break_on_hyphens=False, break_long_words=False)
    return wrapper.fill(printable(text))


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    letters = (letter for letter in text if not unicodedata.combining(letter))
    return sum(2 if unicodedata.east_asian_width(letter) in "WF" else 1 for letter in letters)


def _lines(table: Table) -> list[str]:
    rows = [[printable(cell) for cell in row] for row in (table.columns, *table.rows)]
    widths = [max(map(_width, column)) for column in zip(*rows, strict=True)]
    rows.insert(1, ["-" * width for width in widths])

    def padded(cell: str, width: int, side: str) -> str:
        space = " " * (width - _width(cell))
        return cell + space if side == "<" else space + cell

    return [("  " + "  ".join(map(padded, row, widths, table.align))).rstrip() for row in rows]
