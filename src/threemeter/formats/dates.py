"""Dates as people type them. One that can be read in two ways is asked about."""

import datetime
import re

from threemeter.formats.text import shown
from threemeter.formats.units import fold

_MONTHS = "jan feb mar|mär apr may|mai jun jul aug sep oct|okt nov dec|dez"
_TIME = re.compile(r"[t ]\d{1,2}:\d\d.*")


def read_date(text: str) -> datetime.date:
    """`2027-03-31`, `31.03.2027`, `3/31/2027`, `31 Mar 2027` and the like, or a ValueError."""
    folded = re.sub(r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3", _TIME.sub("", fold(text[:60])))
    parts = re.findall(r"[0-9]+|[^\W\d]{3,}", folded)
    numbers = [part for part in parts if part.isdecimal()]
    months = [
        number
        for number, names in enumerate(_MONTHS.split(), 1)
        for part in parts
        if re.match(names, part)
    ]
    years = [part for part in numbers if len(part) == 4]
    rest = [int(part) for part in numbers if len(part) <= 2]
    orders = []
    if len(years) == 1 and len(parts) == 3 and len(months) + len(rest) == 2:
        first, second = [*months, *rest]
        orders = [(first, second)]
        if not months and parts[0] != years[0]:
            orders.append((second, first))
    dates = sorted({date for order in orders if (date := _date(int(years[0]), *order))})
    if len(dates) == 1:
        return dates[0]
    if dates:
        raise ValueError(f'"{shown(text)}" can be {dates[0]} or {dates[1]}. Write the one meant.')
    raise ValueError(f'"{shown(text)}" is not a full date. Write it as in 2027-03-31.')


def _date(year: int, month: int, day: int) -> datetime.date | None:
    try:
        return datetime.date(year, month, day)
    except ValueError:
        return None
