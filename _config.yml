title: Imperfect Tests, True Prevalence
author: The trueprev contributors
copyright: "2026"
only_build_toc_files: true
exclude_patterns: [".*", "_build", "dist", "src", "tests"]

execute:
  execute_notebooks: inline
  timeout: 600

html:
  extra_footer: >-
    <p>The text and the code are under the MIT licence, so you may copy and adapt them.
    See "Citing and reusing this book".</p>

# Give the repository's address here to switch on the launch and source buttons.
repository:
  url: ""
  branch: main

sphinx:
  recursive_update: true
  extra_extensions:
    - sphinx.ext.autodoc
    - sphinx.ext.napoleon
    - sphinx-mathjax-offline
  local_extensions:
    site_extension: book/_extension
    ledger_pages: book/_extension
    live_pages: book/_extension
  config:
    language: en
    html_title: Imperfect Tests, True Prevalence
    html_static_path: [book/_static]
    html_css_files: [book.css, live/live.css]
    html_theme_options:
      navbar_persistent: []
      use_fullscreen_button: false
    myst_heading_anchors: 3
    nb_eval_name_regex: ".*"
    nb_execution_raise_on_error: true
    nb_output_stderr: error
    nb_code_prompt_show: Show code
    nb_code_prompt_hide: Hide code
    autodoc_typehints: none
    autodoc_member_order: bysource
    napoleon_use_param: false
    napoleon_use_rtype: false
    napoleon_use_ivar: true
    nitpick_ignore_regex: [["py:(class|obj)", ".*"]]
