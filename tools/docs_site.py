"""MkDocs hooks: they generate the reference, and bring in the files that the pages link to.

The pages link to the repository's other files as plain files would, so that they read well without
a site. Here those files are copied into the site under `repository/`, and the links follow them.
"""

import importlib
import posixpath
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import typer
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page

from harken.cli import app

_ROOT = Path(__file__).parents[1]
_DOCS = _ROOT / "docs"
_LINK = re.compile(r"(?<=\]\()(?!https?:|#)[^)#]+")
_PACKAGES = ("harken", "harken_drivers", "harken_models")
_MEMBERS = {
    "Client": ["events", "history", "summary", "send"],
    "Evaluation": ["summary"],
    "Model": ["summary"],
    "Recogniser": ["push", "finish", "state", "restore"],
    "Recording": ["blocks", "duration_s"],
}
"""The public members. A class has others, which may change."""


def on_files(files: Files, config: MkDocsConfig) -> Files:
    """Add each file outside docs/ that a page links to."""
    pages, outside = list(_DOCS.rglob("*.md")), set[Path]()
    while pages:
        page = pages.pop()
        for link in _LINK.findall(page.read_text("utf-8")):
            target = (page.parent / link).resolve()
            if target.is_file() and not target.is_relative_to(_DOCS) and target not in outside:
                outside.add(target)
                files.append(File.generated(config, _place_of(target), abs_src_path=str(target)))
                if target.suffix == ".md":
                    pages.append(target)
    return files


def on_page_markdown(markdown: str, page: Page, **_: Any) -> str:
    """Point the links to their places in the site, and fill in the generated parts."""
    source = Path(page.file.abs_src_path or "")

    def moved(link: re.Match[str]) -> str:
        target = _place_of((source.parent / link[0]).resolve())
        return posixpath.relpath(target, posixpath.dirname(page.file.src_uri) or ".")

    markdown = _LINK.sub(moved, markdown)
    for marker, parts in (("<!-- commands -->", _commands), ("<!-- exports -->", _exports)):
        if marker in markdown:
            markdown = markdown.replace(marker, "\n\n".join(parts()))
    return markdown


def _place_of(path: Path) -> str:
    if path.is_relative_to(_DOCS):
        return path.relative_to(_DOCS).as_posix()
    suffix = "" if path.suffix == ".md" else ".txt"  # so that a browser shows it
    name = path.relative_to(_ROOT).as_posix().removeprefix(".")  # MkDocs skips hidden folders
    return f"repository/{name}{suffix}"


def _commands(parent: Any = None) -> Iterator[str]:
    """Yield the help of each command below one, by default of all."""
    parent = parent or typer.Context(typer.main.get_command(app), info_name="harken")
    for name, command in parent.command.commands.items():
        context = typer.Context(command, parent, info_name=name, terminal_width=88)
        yield f"{'###' if parent.parent else '##'} {context.command_path}"
        if hasattr(command, "commands"):
            yield command.help
            yield from _commands(context)
        else:
            yield f"```text\n{command.get_help(context)}\n```"


def _exports() -> Iterator[str]:
    for package in _PACKAGES:
        yield f"## {package}"
        for name in importlib.import_module(package).__all__:
            if name != "__version__":
                yield f"::: {package}.{name}\n    options:\n      members: {_MEMBERS.get(name, [])}"
