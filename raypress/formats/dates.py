"""The parser of dates, for the readers of files."""

from raypress.dates import CalendarTime, parse_date, parse_dates

__all__ = ["CalendarTime", "parse_date", "parse_dates"]
