"""Dates written as text."""

import re
from collections.abc import Iterator
from typing import TypeAlias

import numpy as np
import pandas as pd

Dates: TypeAlias = pd.DatetimeIndex | pd.PeriodIndex

_YEAR, _QUARTER, _MONTH = r"(?P<year>\d{4})", r"(?P<part>[1-4])", r"(?P<part>0?[1-9]|1[0-2])"
_MONTH_NAMES = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_NAME = rf"(?P<part>{'|'.join(_MONTH_NAMES)})[a-z]*\.?"
_PERIODS = (
    ("Q", rf"{_YEAR}[-:/. ]?q{_QUARTER}"),
    ("Q", rf"q{_QUARTER}[-:/. ]?{_YEAR}"),
    ("Q", rf"{_QUARTER}q[-:/. ]?{_YEAR}"),
    ("M", rf"{_YEAR}(?:[-/]|[- ]?m){_MONTH}"),
    ("M", rf"{_MONTH}[-/]{_YEAR}"),
    ("M", rf"{_NAME}[-/, ]*{_YEAR}"),
    ("M", rf"{_YEAR}[-/ ]*{_NAME}"),
)
_TIME = r"(?:[t, ]+\d{1,2}:\d\d.*)?"
_YEAR_FIRST = rf"\d{{4}}[-/.]\d\d?[-/.]\d\d?{_TIME}"
_YEAR_LAST = rf"(\d\d?)[-/.](\d\d?)[-/.](\d{{4}})({_TIME})"
_WITH_NAME = rf"(?:\d\d?[-/. ]+[a-z]{{3,9}}\.?|[a-z]{{3,9}}\.? \d\d?,?)[-/, ]+\d{{4}}{_TIME}"
_ISO_WEEK = r"\d{4}-w\d\d"
_SHORT_YEAR = (
    rf"(?:\d\d?[-/.]\d\d?[-/.]|(?:\d\d?[-/. ]+)?(?:{'|'.join(_MONTH_NAMES)})[a-z]*[-/. ']+"
    rf"|q[1-4][-/ ']+)\d\d{_TIME}"
)
# A year beside a word or another number: a date, even if in no spelling that is read here.
_DATE_LIKE = re.compile(
    r"(?:.*[-/:. ])?(?:1[5-9]|2[01])\d\d(?:[-/:a-z 年].*)?|"
    + "|".join(re.sub(r"\?P<\w+>", "?:", pattern) for _, pattern in _PERIODS)
)
_NUMBER = re.compile(r"[-+]?[\d., ]+(?:e[-+]?\d+)?")
WRONG_SEPARATOR = "The file may have another separator: pass sep= to pandas.read_csv."
_REMEDY = "Convert the dates with pandas.to_datetime(..., format=...)."


def _clean(texts: pd.Index) -> pd.Series:
    cleaned = pd.Series(texts, dtype=object).map(
        lambda text: " ".join(str(text).lower().split()), na_action="ignore"
    )
    return cleaned.astype(object).where(cleaned != "")


def looks_like_dates(texts: pd.Index) -> bool:
    """Tell whether most of the labels are meant as dates."""
    present = texts.dropna()
    sample = _clean(present[:: max(1, len(present) // 25)]).dropna()
    hits = sum(
        bool(re.fullmatch(f"{_YEAR_FIRST}|{_YEAR_LAST}|{_SHORT_YEAR}", text))
        or bool(_DATE_LIKE.fullmatch(text) and not _NUMBER.fullmatch(text))
        for text in sample
    )
    return 2 * hits > len(sample)


def _timestamps(texts: pd.Series, layout: str) -> pd.DatetimeIndex:
    """Parse, leaving NaT where that fails. Offsets that vary, as in summer time, give UTC."""
    offsets = texts.dropna().astype(str).str.extract(r":\d\d(?:\.\d+)? ?(z|[-+]\d\d:?\d\d)$")[0]
    upper = texts.map(str.upper, na_action="ignore")
    utc = offsets.nunique(dropna=False) > 1
    return pd.DatetimeIndex(pd.to_datetime(upper, format=layout, errors="coerce", utc=utc))


def _readings(texts: pd.Series) -> Iterator[tuple[Dates, bool | None]]:
    """Yield each way to read the labels that fits some of them, and whether it is day-first."""
    sample = texts.dropna().iloc[:: max(1, len(texts) // 25)]

    def matching(pattern: str) -> pd.Series | None:
        if not sample.str.fullmatch(pattern).any():
            return None
        return texts.where(texts.str.fullmatch(pattern, na=False).astype(bool))

    for freq, pattern in _PERIODS:
        if (found := matching(pattern)) is not None:
            fields = found.str.extract(f"^{pattern}$")
            part = fields["part"].map(
                lambda p: int(p) if p.isdigit() else _MONTH_NAMES.index(p) + 1, na_action="ignore"
            )
            count = (fields["year"].astype(float) - 1970) * (4 if freq == "Q" else 12) + part - 1
            periods = pd.PeriodIndex.from_ordinals(count.fillna(0).to_numpy(np.int64), freq=freq)
            yield periods.where(count.notna().to_numpy()), None
    if (found := matching(_YEAR_FIRST)) is not None:
        yield _timestamps(found, "ISO8601"), None
        yield _timestamps(found, "mixed"), None
    if (found := matching(_WITH_NAME)) is not None:
        yield _timestamps(found, "mixed"), None
    if (found := matching(_ISO_WEEK)) is not None:
        yield _timestamps(found + "-1", "%G-W%V-%u"), None
    if (found := matching(_YEAR_LAST)) is not None:
        for day_first, order in ((True, r"\3-\2-\1"), (False, r"\3-\1-\2")):
            days = _timestamps(found.str.replace(_YEAR_LAST, order, regex=True), "%Y-%m-%d")
            if (found.str.len() > 10).any():
                timed = found.str.replace(_YEAR_LAST, order + r"\4", regex=True)
                days = _timestamps(timed.where(days.notna()), "mixed")
            yield days, day_first


def parse_dates(texts: pd.Index, where: str, day_first: bool | None) -> tuple[Dates, bool | None]:
    """Read labels as dates, blanks as NaT, and say whether they proved day-first.

    `day_first` is what earlier rows proved, if anything. It settles labels that read both ways.
    """
    cleaned = _clean(texts)
    given = cleaned.notna().to_numpy()
    whole, failed = [], given
    for dates, order in _readings(cleaned):
        unread = given & dates.isna()
        if not unread.any():
            if order is None:
                return dates, None
            whole.append((dates, order))
        failed = min(failed, unread, key=np.sum)
    if len(whole) == 1:
        return whole[0]
    if whole:
        differ = given & (whole[0][0] != whole[1][0])
        if day_first is not None or not differ.any():
            return whole[0 if day_first else 1][0], day_first
        raise ValueError(
            f"The dates in {where}, such as {texts[differ.argmax()]!r}, could be day-first or "
            "month-first. Convert them with pandas.to_datetime(..., dayfirst=True or False)."
        )
    at = failed.argmax()
    if re.fullmatch(_SHORT_YEAR, cleaned.iloc[at]):
        raise ValueError(
            f"The dates in {where}, such as {texts[at]!r}, have two-digit years, which leave the "
            f"century and the order of the fields open. {_REMEDY}"
        )
    if re.search(r"[;\t|]", str(texts[at])):
        raise ValueError(f"Cannot read {texts[at]!r} in {where} as a date. {WRONG_SEPARATOR}")
    raise ValueError(
        f"Cannot read {texts[at]!r} in {where} as a date like the others. Drop the row if it is a "
        f"title or a note. {_REMEDY}"
    )
