"""The words that a date may hold, in English, German, French, Spanish, Portuguese, Italian and Dutch."""

import unicodedata
from functools import lru_cache

_MONTHS = (
    "january januar janner jaenner janvier enero janeiro gennaio januari",
    "february februar feber fevrier febrero fevereiro febbraio februari",
    "march marz maerz mrz mars marzo marco maart mrt",
    "april avril abril aprile",
    "may mai mayo maio maggio mei",
    "june juni juin junio junho giugno",
    "july juli juillet julio julho luglio",
    "august aout agosto augustus",
    "september septembre septiembre setiembre setembro settembre",
    "october oktober octobre octubre outubro ottobre",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dezembro dicembre",
)
_WEEKDAYS = (
    "monday tuesday wednesday thursday friday saturday sunday "
    "montag dienstag mittwoch donnerstag freitag samstag sonnabend sonntag "
    "lundi mardi mercredi jeudi vendredi samedi dimanche "
    "lunes martes miercoles jueves viernes sabado domingo "
    "segunda terca quarta quinta sexta "
    "lunedi martedi mercoledi giovedi venerdi sabato domenica "
    "maandag dinsdag woensdag donderdag vrijdag zaterdag zondag"
)
# These mark a day, as in "4th" and "1er", or join a date's parts. Unlike "due", none changes its meaning.
ORDINAL_MARKS = frozenset(("st", "nd", "rd", "th", "er", "o", "e"))
JOINING_WORDS = frozenset(
    ("the", "of", "on", "de", "del", "den", "am", "le", "el", "em", "il", "op", "feira")
)


def strip_accents(text: str) -> str:
    """The text in lower case and without accents."""
    letters = unicodedata.normalize("NFKD", text.casefold())
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


@lru_cache(maxsize=4096)
def month_named(word: str) -> int | None:
    """The month's number. A name may be cut to three letters or more, if only one month starts so."""
    months = {n for n, names in enumerate(_MONTHS, 1) if any(name.startswith(word) for name in names.split())}
    return months.pop() if len(word) >= 3 and len(months) == 1 else None


@lru_cache(maxsize=4096)
def is_weekday(word: str) -> bool:
    return len(word) >= 2 and any(name.startswith(word) for name in _WEEKDAYS.split())
