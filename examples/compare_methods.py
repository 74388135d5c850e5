"""Measures two methods on held-out data, and saves a model of the better one.

python examples/compare_methods.py FOLDER FILE.harken
"""

import argparse

from harken_drivers import read_recordings
from harken_models import evaluate, save_model, train

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("folder", help="labelled recordings, or a folder for each label")
parser.add_argument("file", help="where to save the model")
arguments = parser.parse_args()

recordings = read_recordings(arguments.folder, folder_labels=True)
results = [evaluate(recordings, method=method) for method in ("sax", "forest")]
for result in results:
    print(result)
best = max(results, key=lambda result: result.macro_f1)
save_model(train(recordings, method=best.name), arguments.file)
print(f"Saved a model of {best.name} as {arguments.file}")
