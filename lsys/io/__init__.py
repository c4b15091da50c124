"""Reading and writing files. Nothing here knows the model language.

Start with `text_files`, through which every file of a model is read.

- Tables: `delimited` splits text into rows of cells, and `spreadsheet` finds a table with named columns among the rows,
  with the help of `table_header` and `table_body`.
- A model's data: `data_files` finds the files, and `table_records` and `yaml_records` read them as `records`.
- Writing: `output` owns all that lsys writes, with the help of `output_folder`, `set_aside`, `provenance`, `locks` and
  `leftovers`. `stored_formats` has the versions of the formats that lsys stores.
"""
