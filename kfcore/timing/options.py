"""The readers' options, apart from them so that listing them imports nothing."""

TABLE_OPTIONS: dict[str, str] = {
    "columns": "The time, spin and error columns of a table, by number or by name, as in 1,2,3.",
    "units": "The unit of a table's spins: Hz or rad/s, or s or ms for periods.",
    "error_units": "The unit of a table's errors, such as nHz or last-digit, if not the spins'.",
    "time_units": "The unit of a table's times: mjd, jd, year, jyear, days, s or spreadsheet.",
    "date_order": "The order of day, month and year in a table's dates: dmy, mdy or ymd.",
    "table": "Which sheet or table of a file to read, by name or by number.",
}

# The programs whose par and tim files are read, by the name that --dialect takes.
DIALECTS = {"tempo2": "tempo2", "tempo": "tempo", "pint": "PINT"}
