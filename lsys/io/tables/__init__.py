"""The one reader of tables, for a model's data, a sweep's settings and a field's map.

Start with `read_table` in `table_reader`. A row that holds data is never dropped or shifted in silence: every line that
is skipped is listed with its reason, and a doubtful one gets a warning.

- Text: `sheets` opens a text file, or a workbook through `workbook`. `delimited` splits one line into cells.
- Layout: `table_header` finds the header and the separator, and `table_edges` the units and notes around the rows.
  `table_body` gives the rows to Arrow's CSV parser, and `aligned` places the cells of a short row of aligned text.
- Values: a `table` has columns of `cells`. `cell_text` says what one cell holds, and `dates` reads a column of dates,
  with the help of `date_text`.
"""
