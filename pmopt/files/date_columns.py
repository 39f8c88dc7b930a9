"""Decides the order of day and month in a table's dates, from those dates that show it."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from pmopt.errors import likewise
from pmopt.files.rows import Row
from pmopt.plant.dates import DateReading, describe_ambiguity, shown_order, year_first_doubt
from pmopt.runtime.caller import spell


def settle_dates(rows: Sequence[Row], keys: Sequence[str], stated_order: str | None) -> Iterator[str]:
    """Replace each reading by a date, and yield the assumptions made.

    A column in which no date shows the order takes the order of the other columns.
    """
    readings = {key: [row.cells[key] for row in rows if row.cells.get(key)] for key in keys}
    for key, own in readings.items():
        is_silent = all(reading.shown_order is None for reading in own)
        evidence = [each for column in readings.values() for each in column] if is_silent else own
        # Cells with other marks between their numbers may have come from another source, in another order.
        marks = {reading.separator for reading in evidence if reading.shown_order}
        yield from _settle_column(rows, key, stated_order or shown_order(evidence), bool(stated_order), marks)


def _settle_column(
    rows: Sequence[Row], key: str, order: str | None, is_stated: bool, shown_marks: set[str]
) -> Iterator[str]:
    guesses: dict[str, list[tuple[Row, str]]] = defaultdict(list)
    for row in rows:
        reading: DateReading | None = row.cells.get(key)
        if reading is None:
            continue
        day = reading.under(order)
        if reading.guess:
            guesses[reading.guess].append((row, f"holds {reading.guess}."))
        if reading.is_blank:
            day = None
        elif is_stated and order and not reading.fits(order):
            row.defer_error(key, f"this date does not fit {spell('dates', order)}. Change one of them.")
            day = None
        elif day is None:
            row.defer_error(key, describe_ambiguity(reading))
        elif not is_stated and (remark := year_first_doubt(reading, day)):
            guesses["year first"].append((row, remark))
        elif not is_stated and reading.under(None) is None and reading.separator not in shown_marks:
            remark = (
                f"is read as {day}, in the order of the other dates, though it is written in another way."
            )
            guesses["other marks"].append((row, remark))
        if day is None:
            del row.cells[key]
        else:
            row.cells[key] = day
    for (first, words), *others in guesses.values():
        yield f"{first.place.at(key)} {words}{likewise(len(others))}"
