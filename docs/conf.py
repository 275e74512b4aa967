"""Sphinx's settings for the manual's site. `make docs` builds it."""

from tracker import __version__

project = "gluetrack"
release = __version__

extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.napoleon",
    "docs.tools.contents",
    "docs.tools.links",
    "docs.tools.public_names",
]

# Pages
source_suffix = {".md": "markdown"}
myst_heading_anchors = 6  # every heading gets the anchor that it has on GitHub
myst_enable_extensions = ["html_image"]  # so that Sphinx checks and copies the pictures of <img> tags
smartquotes = False  # they would turn the two hyphens of a flag into a dash

# Docstrings
default_role = "code"
autodoc_member_order = "bysource"
maximum_signature_line_length = 80  # a longer signature gets a line for each parameter
python_use_unqualified_type_names = True  # the module that defines a public class is not public
napoleon_numpy_docstring = False
napoleon_custom_sections = [("Attributes", "params_style")]  # a class's attributes form one list, as its parameters do

# The site
html_theme = "furo"
html_title = f"gluetrack {release}"
html_static_path = ["tools/site.css"]
html_css_files = ["site.css"]
html_copy_source = False
html_show_copyright = False
