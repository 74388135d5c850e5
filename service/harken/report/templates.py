"""The templates of all pages, by their paths in this package. They escape users' text."""

import jinja2

templates = jinja2.Environment(
    loader=jinja2.PackageLoader("harken", ""),
    autoescape=True,
    trim_blocks=True,
    lstrip_blocks=True,
    undefined=jinja2.StrictUndefined,
)
