"""Results for people to look at: tables, plots, and an evaluation as one HTML page."""
