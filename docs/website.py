"""A Sphinx extension that lets the manual stay plain Markdown, which a git host can also show.

It takes the site's navigation from the lists in index.md, and replaces each name in api.md by its
docstring. It also brings into the site the files and folders of the repository that pages link to.
"""

import html
import inspect
import pkgutil
import posixpath
import re
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from docutils import nodes
from pygments.lexers import TextLexer, find_lexer_class_for_filename
from sphinx import addnodes
from sphinx.application import Sphinx
from sphinx.util import logging
from sphinx.util.matching import Matcher
from sphinx.util.osutil import relative_uri

LOGGER = logging.getLogger(__name__)

API_PAGE = "docs/api"
API_ENTRY = re.compile(r"(?m)^- `([\w.]+)`$")
"""A line of api.md that stands for the docstring of the name in it."""

NOT_CONSTRUCTED = {
    "cutsweep.Collection",
    "cutsweep.Network",
    "cutsweep.Parameters",
    "cutsweep.PlanTables",
    "cutsweep.Report",
    "cutsweep.Result",
    "cutsweep.Strategy",
    "cutsweep.filters.Filter",
}

TEXT_SUFFIXES = {"", ".cff", ".json", ".m", ".md", ".py", ".sh", ".toml", ".txt"}
"""A linked file with one of these gets a page that shows it. Any other file is only copied."""


def setup(app: Sphinx) -> None:
    linked: set[str] = set()
    app.add_lexer("csv", TextLexer)
    app.connect("source-read", expand_page)
    app.connect("autodoc-process-docstring", link_to_manual)
    app.connect("autodoc-process-signature", hide_constructor)
    app.connect("doctree-read", mend_dashes)
    # These two must come before Sphinx's own handlers, which have priority 500.
    app.connect("autodoc-process-docstring", protect_colon, priority=400)
    app.connect("doctree-read", lambda app, page: resolve_links(app, page, linked), priority=400)
    app.connect("html-collect-pages", lambda app: linked_pages(app, linked))
    app.connect("build-finished", write_front_page)


def expand_page(app: Sphinx, name: str, source: list[str]) -> None:
    """Add Sphinx's directives to a page's Markdown."""
    if name == app.config.root_doc:
        source[0] += "".join(navigation(source[0]))
    elif name == API_PAGE:
        source[0] = API_ENTRY.sub(lambda entry: autodoc(entry[1]), source[0])
    elif not name.startswith("docs/"):
        # Sphinx warns of any page that the navigation lacks, but only the manual must be in it.
        app.env.metadata[name]["orphan"] = True


def navigation(index: str) -> Iterator[str]:
    """A hidden table of contents for each section of the index that lists pages."""
    for section in re.split(r"(?m)^## ", index)[1:]:
        title = section.partition("\n")[0]
        links = re.findall(r"(?m)^- \[(.+?)\]\(([^)#]+)\.md\)", section)
        if links:
            entries = "\n".join(f"{text} <{page}>" for text, page in links)
            yield f"\n```{{toctree}}\n:hidden:\n:caption: {title}\n\n{entries}\n```\n"


def autodoc(name: str) -> str:
    """The directive that documents a function or a class."""
    value = pkgutil.resolve_name(name)
    if not inspect.isclass(value):
        directive = f".. autofunction:: {name}"
    elif issubclass(value, Exception):
        directive = f".. autoexception:: {name}\n   :show-inheritance:"
    else:
        # What the class's docstring already lists under "Attributes:" is not shown again.
        listed = re.findall(r"(?m)^ +([a-z]\w*):", value.__doc__)
        directive = (
            f".. autoclass:: {name}\n"
            "   :inherited-members: BaseModel, object\n"
            "   :special-members: __call__\n"
            f"   :exclude-members: {', '.join(['model_config', *listed])}"
        )
    return f"```{{eval-rst}}\n{directive}\n```\n"


def link_to_manual(
    app: Sphinx, kind: str, name: str, value: Any, options: Any, lines: list[str]
) -> None:
    """Turn a docstring's mention of a page, such as docs/filters.md, into a checked link."""
    lines[:] = [re.sub(r"(?<![`/\w])(docs/[\w-]+)\.md\b(?!#)", r":doc:`/\1`", x) for x in lines]


def protect_colon(
    app: Sphinx, kind: str, name: str, value: Any, options: Any, lines: list[str]
) -> None:
    """Give an attribute an empty type, or napoleon would take all before a colon for its type."""
    if kind in ("attribute", "property") and lines:
        lines[0] = f": {lines[0]}"


def hide_constructor(
    app: Sphinx, kind: str, name: str, value: Any, *_: Any
) -> tuple[str, None] | None:
    """Show no arguments for a class that users do not construct by calling it."""
    return ("", None) if name in NOT_CONSTRUCTED else None


def mend_dashes(app: Sphinx, page: nodes.document) -> None:
    """Put a dash between a parameter and its meaning, where Sphinx relies on smart quotes."""
    for text in list(page.findall(nodes.Text)):
        if text == " -- ":
            text.parent.replace(text, nodes.Text(" – "))


def resolve_links(app: Sphinx, page: nodes.document, linked: set[str]) -> None:
    """Check each link to something other than a page, and add its target to `linked`."""
    here = app.env.docname
    for node in list(page.findall(is_file_link)):
        path, _ = app.env.relfn2path(node["reftarget"].partition("#")[0], here)
        if path.startswith("..") or not (app.srcdir / path).exists():
            LOGGER.warning("broken link: %s", node["reftarget"], location=node)
            node.replace_self(node.children)
            continue
        linked.add(path)
        uri = relative_uri(here, address(app, path))
        node.replace_self(nodes.reference("", "", *node.children, refuri=uri, internal=True))
    for node in page.findall(nodes.raw):
        if re.search(r"\b(href|src)=(?![\"']?https?:)", node.astext()):
            LOGGER.warning("a link in raw HTML cannot be checked; use Markdown", location=node)


def is_file_link(node: nodes.Node) -> bool:
    """Whether MyST found that a link leads to a file that is no page, or could not place it."""
    is_unplaced = isinstance(node, addnodes.pending_xref) and "myst_link_uri" in node
    return is_unplaced or isinstance(node, addnodes.download_reference)


def address(app: Sphinx, path: str) -> str:
    """Where the site shows a file or folder of the repository."""
    if (app.srcdir / path).is_dir():
        return f"{path}/index.html"
    if path.removesuffix(".md") in app.env.found_docs:
        return f"{path.removesuffix('.md')}.html"
    return f"{path}.html" if Path(path).suffix in TEXT_SUFFIXES else path


def linked_pages(app: Sphinx, linked: set[str]) -> Iterator[tuple[str, dict[str, str], str]]:
    """The pages that show the linked files, the linked folders and all that those contain."""
    is_excluded = Matcher(app.config.exclude_patterns)
    waiting = sorted(linked)
    while waiting:
        path = waiting.pop()
        source, page = app.srcdir / path, address(app, path)
        if source.is_dir():
            inside = (posixpath.join(path, each.name) for each in sorted(source.iterdir()))
            entries = [entry for entry in inside if not is_excluded(entry)]
            waiting += [entry for entry in entries if entry[:-3] not in app.env.found_docs]
            links = (anchor(page, address(app, entry), Path(entry).name) for entry in entries)
            body = "<ul>" + "".join(f"<li>{link}</li>" for link in links) + "</ul>"
        else:
            (app.outdir / path).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(source, app.outdir / path)
            if page == path:
                continue
            body = f"<p>{anchor(page, path, 'The plain file')}</p>{highlighted(app, source)}"
        title = html.escape(path)
        context = {"title": title, "body": f"<h1>{title}</h1>{body}"}
        yield page.removesuffix(".html"), context, "page.html"


def anchor(page: str, target: str, text: str) -> str:
    return f'<a href="{html.escape(relative_uri(page, target))}">{html.escape(text)}</a>'


def highlighted(app: Sphinx, file: Path) -> str:
    lexer = find_lexer_class_for_filename(file.name) or TextLexer
    text = file.read_text(encoding="utf-8")
    return app.builder.highlighter.highlight_block(text, lexer.aliases[0], force=True)


def write_front_page(app: Sphinx, error: Exception | None) -> None:
    """Send a visitor of the site's top folder on to the manual's index."""
    target = f"{app.config.root_doc}.html"
    (app.outdir / "index.html").write_text(
        f'<!doctype html><meta http-equiv="refresh" content="0; url={target}">'
        f'<a href="{target}">The manual</a>\n',
        encoding="utf-8",
    )
