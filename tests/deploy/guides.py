"""The guides' examples, so that tests run them as they are written."""

import re
import textwrap

from tests.support.needs import ROOT


def example(page, heading, index=0):
    """One of the fenced blocks that follow a heading."""
    text = (ROOT / "docs" / page).read_text()
    _, after = re.split(rf"^#+ {re.escape(heading)}$", text, flags=re.M)
    return textwrap.dedent(re.findall(r"^ *```\w+\n(.*?)^ *```$", after, re.M | re.S)[index])


def function(page, name):
    """A shell function that the page defines."""
    text = (ROOT / "docs" / page).read_text()
    return re.search(rf"^{name}\(\) {{.*?}}\n", text, re.M | re.S)[0]
