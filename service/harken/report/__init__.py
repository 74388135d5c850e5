"""An evaluation for people: as tables, as plots, and as one self-contained HTML page."""
