"""The manual as a site. From the repository's root: sphinx-build -W -c docs . build/site"""

import json
import re
from pathlib import Path

from bayesmodels import __version__ as version

project, release, copyright = "bayesmodels", version, "2026, the bayesmodels maintainers"
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
root_doc = "docs/index"
include_patterns = ["README.md", "CONTRIBUTING.md", "CHANGELOG.md", "docs/**", "notebooks/*.ipynb"]
html_theme, html_title = "furo", f"bayesmodels {version}"
html_static_path, html_css_files = ["style"], ["wide.css"]
myst_heading_anchors = 3
nb_execution_mode = "off"  # the tests run them
default_role = "code"
autodoc_typehints = "none"  # the docstrings give the types in words
napoleon_use_ivar = True


def _with_pictures(app, name, source):
    """In the gallery, put each notebook's last picture under its line."""

    def illustrated(line):
        cells = json.loads((Path(app.srcdir) / line[1]).read_text("utf-8"))["cells"]
        outputs = (one.get("data", {}) for cell in cells for one in cell.get("outputs", ()))
        *_, png = (one["image/png"] for one in outputs if "image/png" in one)
        return (
            f'{line[0]}\n\n  <img width="420" alt="" src="data:image/png;base64,{png.strip()}">\n'
        )

    if name == "docs/gallery":
        source[0] = re.sub(r"^- \[.*\]\(\.\./(.*\.ipynb)\).*$", illustrated, source[0], flags=re.M)


def _joined_names(app, what, name, thing, options, lines):
    """Sphinx would take the first of two attributes that share an entry for the other's type."""
    for number, line in enumerate(lines):
        lines[number] = re.sub(r"^:(ivar|vartype) [^:]+", lambda m: m[0].replace(", ", "/"), line)


def _front_door(app, error):
    if error is None and app.builder.format == "html":
        page = '<!DOCTYPE html><meta http-equiv="refresh" content="0; url=docs/index.html">'
        (Path(app.outdir) / "index.html").write_text(page)


def setup(app):
    app.connect("source-read", _with_pictures)
    app.connect("autodoc-process-docstring", _joined_names, priority=600)
    app.connect("build-finished", _front_door)
