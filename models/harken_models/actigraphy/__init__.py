"""The measures of wrist actigraphy, by their published rules: ENMO, wear and rest.

`epochs_of` reduces a recording to 5 s epochs, which no threshold changes. `classify` applies the
thresholds to one wearer's epochs. The rules are GGIR's, and each file says where it departs.
"""
