"""Sphinx's settings. Its source is the whole repository, so links work here as they do there."""

import re
import subprocess
from pathlib import Path

from pygments.lexers import TextLexer

import pyinvprop

project, author, release = "pyinvprop", "The pyinvprop developers", pyinvprop.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.autosummary", "sphinx.ext.napoleon"]
include_patterns = ["README.md", "docs/*.md", "docs/*.rst", "excel/README.md"]
root_doc = "README"

html_theme, html_show_copyright = "furo", False
myst_heading_anchors = 3
smartquotes = False  # it would turn the two hyphens of a flag into a dash
toc_object_entries_show_parents = "hide"

autodoc_typehints = "none"  # the docstrings give the types in words
default_role = "autolink"  # `name` is a link if it is documented, and otherwise an argument
napoleon_use_param = napoleon_use_rtype = False
napoleon_use_ivar = True
nitpicky = True  # a broken link to a function is an error
nitpick_ignore_regex = [("py:class", ".*")]  # types are given in words


def with_contents(_app, name, source):
    """Make the README's table of pages the site's menu. A page that it lacks is then an error."""
    if name == root_doc:
        pages = re.findall(r"^\| \[(.+?)\]\((.+?)\)", source[0], re.MULTILINE)
        entries = "".join(f"{title} <{path}>\n" for title, path in pages)
        source[0] += f"\n```{{toctree}}\n:hidden:\n{entries}```\n"


_HELP_AS_HTML = (
    "for (page in tools::Rd_db(dir = commandArgs(TRUE))) "
    'tools::Rd2HTML(page, stdout(), outputEncoding = "UTF-8")'
)


def with_r_help(_app, name, source):
    """Add the R package's help pages, as R itself renders them, to their page."""
    if name != "docs/r-reference":
        return
    package = Path(__file__).parents[1] / "r_bridge"
    pages = subprocess.check_output(["Rscript", "-e", _HELP_AS_HTML, package], encoding="utf-8")
    for title, body in re.findall(
        r"<h2[^>]*>(.*?)</h2>(.*?)(?:</div>\s*)?</body>", pages, re.DOTALL
    ):
        body = re.sub(r'<a href="(?!http).*?>(.*?)</a>|</?main>', r"\1", body, flags=re.DOTALL)
        source[0] += f"\n## {title}\n\n````{{raw}} html\n{body}\n````\n"


def setup(app):
    """Add the menu and R's help, and show the examples of files as plain text."""
    app.connect("source-read", with_contents)
    app.connect("source-read", with_r_help)
    app.add_lexer("csv", TextLexer)
