title: epiaudit
author: the epiaudit contributors
copyright: "2026"
only_build_toc_files: true
exclude_patterns: [".*"]

execute:
  execute_notebooks: "off"   # papermill has run them

bibtex_bibfiles: [book/references.bib]

parse:
  myst_enable_extensions: [dollarmath, colon_fence]

latex:
  use_jupyterbook_latex: false   # the PDF is printed from the site

html:
  extra_footer: The book is licensed CC BY 4.0, and the code MIT.

sphinx:
  recursive_update: true
  config:
    # Listing the extensions leaves out thebe, which loads from the network.
    extensions:
      - epiaudit.publish.guard
      - epiaudit.publish.parallel
      - jupyter_book
      - myst_nb
      - sphinx_book_theme
      - sphinx_comments
      - sphinx_copybutton
      - sphinx_external_toc
      - sphinx-mathjax-offline
      - sphinxcontrib.bibtex
    include_patterns: ["book/**"]
    numfig: false   # nothing is numbered, and to look for such things Sphinx reads every page again
    myst_heading_anchors: 3
    nb_render_markdown_format: myst
    nb_merge_streams: true
    nb_code_prompt_show: show code
    nb_code_prompt_hide: hide code
    bibtex_default_style: plain
    html_context: {default_mode: auto}
    html_theme_options:
      navbar_persistent: []
