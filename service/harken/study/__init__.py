"""A study: a row for each wearer and day, and the tables and pages that hold them."""
