"""The one reader of tables, for a model's data, a sweep's settings and a field's map.

Start with `read_table` in `table_reader`. A row that holds data is never dropped or shifted in silence: every line that
is skipped is listed with its reason, and a doubtful one gets a warning.

- The request: `wanted` has the caller's columns and options, and matches names with headings.
- Text: `sheets` opens a text file, or a workbook through `workbook`. `delimited` splits one line into cells.
- Layout: `table_header` finds the header and the separator, `headings` names the columns, and `headerless` and `cabo`
  are for tables without a header. `table_top` and `table_end` judge the lines above and below the rows, by the
  `table_shape`. `skipped_lines` keeps the account.
- Rows: `table_body` gives them to Arrow's CSV parser, and `aligned` places the cells of a short row of aligned text.
- Values: a `table` has columns of `cells`. `cell_text` says what one cell holds, and `missing_codes` finds numbers such
  as -999. `dates` reads a column of dates, with the help of `date_text` and `date_warnings`.
"""
