"""The code in the manual's pages."""

import re

from tests.support.paths import ROOT


def blocks(language, page):
    """Return a page's blocks of code in one language. Its path starts from docs/."""
    text = (ROOT / "docs" / page).read_text("utf-8")
    return re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL)
