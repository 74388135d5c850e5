"""Labels recordings, and prints a table of their activities. It needs `pip install pandas`.

python examples/label_recordings.py MODEL PATH...
"""

import argparse

import pandas as pd

from harken_drivers import read_recordings
from harken_models import find_activities

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("model", help="a model's file, or the name of a ready one")
parser.add_argument("paths", nargs="+", help="files, folders or zips")
arguments = parser.parse_args()

table = pd.DataFrame(find_activities(read_recordings(*arguments.paths), arguments.model))
print(table.dropna(axis="columns", how="all").round(2).to_string(index=False))
