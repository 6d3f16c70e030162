"""Tables of targets, attitudes and torques. `docs/tables.md` gives the three rules that the reader keeps.

A file first becomes a `Grid` of text (`layout`, `workbook`). A `Table` matches its headings to the `declared` columns,
and `targets` and `schedules` read their values from that by name.
"""
