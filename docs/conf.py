"""The settings of the documentation site, which `make docs` builds with Sphinx.

The source folder is the whole repository, so that a relative link means the same in the site as on
a git host. docs/website.py has the parts that Sphinx lacks.
"""

from importlib.metadata import version as installed_version

project = "cutsweep"
release = installed_version("cutsweep")
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "docs.website"]

root_doc = "docs/index"
source_suffix = {".md": "markdown"}
include_patterns = ["*.md", "docs/**.md", "examples/**.md"]
exclude_patterns = [
    *(".*", "**/.*", "**/__pycache__", "*.egg-info", "build", "dist"),
    *("sweeps", "**/sweeps", "examples/instances", "examples/*/instances"),
]

myst_heading_anchors = 6
myst_enable_extensions = ["html_image", "strikethrough"]
smartquotes = False  # It would turn the two hyphens of an option into a dash.
highlight_language = "text"

default_role = "literal"  # Docstrings put code in single backticks.
autodoc_default_options = {"members": True, "member-order": "bysource"}
autodoc_preserve_defaults = True
# Sphinx spells out aliases such as ArrayLike over many lines. The docstrings give types in words.
autodoc_typehints = "none"
napoleon_attr_annotations = False
napoleon_numpy_docstring = False
napoleon_use_ivar = True
python_maximum_signature_line_length = 88
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"cutsweep {release}"
html_show_copyright = False
html_copy_source = False
