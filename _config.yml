title: The Box-Cox cure rate model
author: the bctlib contributors
copyright: "2026"
only_build_toc_files: true
exclude_patterns: [.venv, _build, "**.ipynb_checkpoints", .pytest_cache]

execute:
  execute_notebooks: force  # a cache would not notice a change in the library
  timeout: 300
  stderr_output: error

parse:
  myst_enable_extensions: [amsmath, colon_fence, dollarmath]

bibtex_bibfiles: [book/references.bib]

html:
  home_page_in_navbar: true

sphinx:
  extra_extensions: [sphinx-mathjax-offline, sphinx.ext.autodoc, sphinx.ext.napoleon]
  recursive_update: true
  config:
    autodoc_member_order: bysource
    autodoc_typehints: none
    default_role: code
    html_static_path: [book/_static]
    html_css_files: [book.css]
    html_theme_options:
      navbar_persistent: []  # the theme would otherwise show two search bars
    myst_heading_anchors: 2
    napoleon_use_rtype: false
    nb_execution_show_tb: true
    nb_merge_streams: true
    nb_render_markdown_format: myst
