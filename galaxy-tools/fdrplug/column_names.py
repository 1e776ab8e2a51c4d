"""Tell Galaxy the column names of the tables that a job wrote, so that the next tool's column selectors show them."""

import csv
import json
import os

metadata = {}
for output in ("table", "discoveries", "ranking", "normalized_counts", "sample_table"):
    if os.path.exists(f"{output}.tsv"):
        with open(f"{output}.tsv", encoding="utf-8", newline="") as table:
            metadata[output] = {"metadata": {"column_names": next(csv.reader(table, delimiter="\t"))}}
with open("galaxy.json", "w", encoding="utf-8") as file:
    json.dump(metadata, file)
