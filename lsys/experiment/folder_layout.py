"""The names of the files and folders in a sweep's folder. They are part of the stored format."""

MANIFEST = "manifest.json"
# A new manifest, just before it is renamed. It counts only if a kill came after the old one had been set aside.
NEXT_MANIFEST = ".next-manifest.json"
JOURNAL = "unfinished.sqlite"  # deleted when the sweep is finished
SUMMARY = "summary.parquet"  # written after the other results, so a run that has a row here is finished
SUMMARY_CSV = "summary.csv"
SENSITIVITY_CSV = "sensitivity.csv"
TABLES = "tables"  # has NAME.parquet for each of the model's tables
FILES = "files"  # has RUN/NAME for each file that a run has written
PLOTS = "plots"

RESULTS = (SUMMARY_CSV, SUMMARY, SENSITIVITY_CSV, TABLES, FILES, PLOTS)
