title: Repairable Systems
author: The authors of repairable
copyright: "2026"

# The one setting for publishing. Put the GitHub address here and run `make refresh` to switch
# on the Binder, Colab and source buttons, and the handouts' links to the solutions.
repository:
  url: ""
  branch: main

only_build_toc_files: true
exclude_patterns: [".*", "_build", "lib", "tests", "dist", "**/.ipynb_checkpoints"]

# Every build runs every notebook, but book/_tools/extension.py does it, several at a time.
execute:
  execute_notebooks: "off"

bibtex_bibfiles: [book/references.bib]

latex:
  use_jupyterbook_latex: false
  latex_engine: xelatex
  latex_documents:
    targetname: repairable-systems.tex

sphinx:
  extra_extensions: [sphinx.ext.autodoc, sphinx.ext.napoleon, sphinx-mathjax-offline]
  local_extensions:
    extension: book/_tools
  config:
    language: en
    html_static_path: [book/_static]
    html_css_files: [book.css]
    html_theme_options:
      navbar_persistent: []  # or the menu button is dead on phones
      home_page_in_toc: true
      use_download_button: true
      extra_footer: Text and figures CC BY 4.0. Code MIT.
    math_numfig: true
    numfig_format: {figure: Figure %s, table: Table %s}
    myst_heading_anchors: 3
    nb_render_markdown_format: myst
    nb_merge_streams: true
    nb_output_stderr: error
    nb_code_prompt_show: Show the code
    nb_code_prompt_hide: Hide the code
    autodoc_typehints: none
    autodoc_member_order: bysource
    napoleon_use_param: false
    napoleon_custom_sections: [[Attributes, params_style]]
    default_role: code
    latex_domain_indices: false
    latex_elements:
      papersize: a4paper
      extraclassoptions: openany,oneside
      figure_align: H
      fvset: '\fvset{fontsize=\footnotesize}'
      printindex: ""
      tableofcontents: '\renewcommand{\contentsname}{Contents}\sphinxtableofcontents\chapter*{Welcome}\markboth{Welcome}{}'
      # The bibliography has a page of its own already, so it needs no second heading.
      preamble: '\renewenvironment{sphinxthebibliography}[1]{\begingroup\renewcommand{\chapter}[2]{}\begin{thebibliography}{#1}}{\end{thebibliography}\endgroup}'
