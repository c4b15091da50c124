"""Reading and writing files. Nothing here knows the model language.

Start with `text_files`, through which every file of a model is read.

- Tables: `tables/` reads them, from text and from workbooks. `spreadsheet` makes text safe to write into one.
- A model's data: `data_files` finds the files, and `yaml_records` reads YAML as `records`.
- Dates: `calendar_units` has the constants that all layers share.
- Writing: `output` owns all that lsys writes, with the help of `output_folder`, `set_aside`, `provenance`, `locks` and
  `leftovers`. `stored_formats` has the versions of the formats that lsys stores.
"""
