"""Prints how many sets and repetitions of each exercise a wearer did in the last seven days.

python examples/sets_of_the_week.py WEARER
"""

import argparse
import datetime as dt
from collections import defaultdict

import harken

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("wearer")
wearer = parser.parse_args().wearer

client = harken.Client()
today = dt.date.fromisoformat(client.summary(wearer)["date"])  # in the wearer's time zone
week = client.summary(wearer, date=today - dt.timedelta(days=6), until=today)
counts = defaultdict(list)
for row in week["sets"]:
    counts[row["label"]].append(row["repetitions"])
for label, own in sorted(counts.items()):
    print(f"{label}: {sum(own)} repetitions, in sets of {', '.join(map(str, own))}")
