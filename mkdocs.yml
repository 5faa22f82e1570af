site_name: tangentgen
site_description: Source-to-source forward-mode automatic differentiation for Python
use_directory_urls: false  # so that the pages also open from disk

theme:
  name: material
  font: false  # nothing is loaded from another host
  icon:
    logo: material/chart-bell-curve-cumulative
  features:
    - content.code.copy
    - navigation.footer
    - navigation.sections
    - search.highlight
  palette:
    primary: blue grey
    accent: teal

extra_css: [site.css]

plugins:
  - search:
      separator: '[\s\-.,:=()\[\]`/]+'  # so that "brentq" finds scipy.optimize.brentq

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Home: index.md
  - Tutorial: tutorial.md
  - Everyday use:
      - Python API: api.md
      - Gradients, Jacobians and Hessians: jacobians.md
      - Uncertainty: uncertainty.md
      - Fitting: fitting.md
      - Inspecting a derivative: inspecting.md
      - Compiling: jit.md
      - Command line: command-line.md
      - Reading generated code: generated-code.md
  - What your code may do:
      - What is supported: supported.md
      - Solvers and integrals: solvers.md
      - pandas: pandas.md
      - Likelihoods: likelihoods.md
      - Sparse matrices: sparse-matrices.md
      - Rotations and interpolants: objects.md
      - Infinities and NaN: infinities.md
      - Repeated eigenvalues: matrices.md
      - Functions with rules: functions.md
  - The project:
      - Benchmarks: benchmarks.md
      - Changelog: changelog.md
      - Architecture: architecture.md
