"""Sphinx settings for the manual."""

from importlib.metadata import version as installed_version

project = "sage_sharbly"
release = installed_version(project)
extensions = ["sphinx.ext.autodoc", "sphinx.ext.mathjax"]
exclude_patterns = ["_build"]
default_role = "math"
highlight_language = "none"
html_show_copyright = False
autodoc_member_order = "bysource"
autodoc_typehints = "none"
add_module_names = False
mathjax3_config = {"tex": {"macros": {letter * 2: rf"\mathbb{{{letter}}}" for letter in "ZQRC"}}}
