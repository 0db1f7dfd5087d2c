site_name: vemstokes
site_description: 2-D incompressible flow on polygon meshes
copyright: BSD 3-Clause, the vemstokes developers
strict: true

# The site fetches nothing: it has no web fonts, and its formulas are MathML.
theme:
  name: material
  font: false
  logo: assets/logo.svg
  favicon: assets/logo.svg
  palette:
    primary: blue grey
    accent: deep orange
  features:
    - content.code.copy
    - navigation.footer
    - navigation.indexes
    - navigation.tabs
extra_css: [assets/style.css]
extra:
  polyfills: [assets/iframe-worker.js]

plugins: [search, offline]
hooks: [docs/hooks/formulas.py, docs/hooks/reference.py]
exclude_docs: |
  hooks/
  *.py
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - attr_list
  - def_list
  - md_in_html
  - pymdownx.arithmatex: { generic: true }
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: { permalink: true, toc_depth: 3 }

nav:
  - Home: [index.md, install.md]
  - Tutorials:
      - tutorial-gmsh.md
      - tutorial-polymesher.md
  - How-to guides:
      - meshes.md
      - geometry.md
      - drawings.md
      - flows.md
      - navier-stokes.md
      - unsteady.md
      - adaptivity.md
      - rheology.md
      - transport.md
      - particles.md
      - forms.md
      - dolfinx.md
      - output.md
      - parallel.md
      - plugins.md
  - Explanation:
      - method.md
      - performance.md
      - architecture.md
  - Reference:
      - Python:
          - api/meshes.md
          - api/problems.md
          - api/results.md
          - api/transport.md
          - api/forms.md
          - api/output.md
          - api/plugins.md
      - command.md
      - case-files.md
      - formats.md
      - limits.md
