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

plugins:
  - search: { separator: '[\s\-.,()=]+' }  # so that `permeability` finds `vs.permeability`
  - offline
hooks: [docs/hooks/formulas.py, docs/hooks/gallery.py, docs/hooks/reference.py]
exclude_docs: |
  hooks/
  pictures/
  gallery/*.txt
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - attr_list
  - md_in_html
  - pymdownx.arithmatex: { generic: true }
  - pymdownx.highlight: { pygments_lang_class: true }
  - pymdownx.superfences
  - toc: { permalink: true, toc_depth: 3 }

nav:
  - Home: [index.md, install.md]
  - Tutorials:
      - tutorials/first-flow.md
      - tutorials/gmsh.md
      - tutorials/polymesher.md
      - tutorials/chip.md
      - tutorials/own-equation.md
  - How-to guides:
      - guides/meshes.md
      - guides/geometry.md
      - guides/drawings.md
      - guides/flows.md
      - guides/navier-stokes.md
      - guides/unsteady.md
      - guides/adaptivity.md
      - guides/rheology.md
      - guides/transport.md
      - guides/particles.md
      - guides/forms.md
      - guides/dolfinx.md
      - guides/output.md
      - guides/parallel.md
      - guides/plugins.md
  - Gallery:
      - gallery/index.md
      - Stokes flow:
          - A cavity from PolyMesher: gallery/polymesher_cavity.md
          - A channel in SI units: gallery/poiseuille.md
          - Corner eddies: gallery/cavity_eddies.md
          - A confined cylinder: gallery/confined_cylinder.md
          - A sphere in a tube: gallery/sphere_in_tube.md
          - Adaptive refinement: gallery/adaptive_corner.md
      - Chips and porous media:
          - A chip from a drawing: gallery/dxf_chip.md
          - A micromixer: gallery/micromixer.md
          - An array of cylinders: gallery/cylinder_array.md
          - Permeability from an image: gallery/image_permeability.md
          - Residence times: gallery/residence_times.md
      - Inertia, blood and heat:
          - Kovasznay's flow: gallery/kovasznay_flow.md
          - The cavity at Re 1000: gallery/inertial_cavity.md
          - A cylinder's wake: gallery/cylinder_wake.md
          - A narrowed artery: gallery/stenosis.md
          - Mantle convection: gallery/mantle_convection.md
      - Your own forms:
          - Oseen flow: gallery/oseen.md
          - Topology optimisation: gallery/topology_optimisation.md
          - DOLFINx's Poisson demo: gallery/dolfinx_poisson.md
          - DOLFINx's Stokes demo: gallery/dolfinx_stokes.md
          - DOLFINx's Navier-Stokes demo: gallery/dolfinx_navier_stokes.md
  - Explanation:
      - explanation/method.md
      - explanation/validation.md
      - explanation/performance.md
      - explanation/architecture.md
  - Reference:
      - Python:
          - api/meshes.md
          - api/problems.md
          - api/results.md
          - api/transport.md
          - api/forms.md
          - api/output.md
          - api/plugins.md
      - reference/command.md
      - reference/case-files.md
      - reference/formats.md
      - reference/mesh-checks.md
      - reference/files.md
      - reference/ufl.md
      - reference/solvers.md
      - reference/limits.md
