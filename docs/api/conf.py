"""The API reference: sphinx-build -W docs/api OUT."""

project = "bayesmodels"
extensions = ["sphinx.ext.autodoc", "sphinx.ext.napoleon"]
default_role = "code"
autodoc_default_options = {"members": True, "inherited-members": "tuple, Exception, BaseException"}
autodoc_typehints = "none"  # the docstrings give the types in words
napoleon_use_ivar = True
