site_name: agentsig
site_description: Unix signals for AI agents on Kubernetes
hooks: [hack/mkdocs_hooks.py]

# A broken link or anchor, or a page that is not listed below, fails the build.
strict: true
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false # the site loads nothing from elsewhere
  features: [navigation.tabs, navigation.footer, content.code.copy, search.highlight]
  palette:
  - {media: "(prefers-color-scheme: light)", scheme: default, primary: blue grey}
  - {media: "(prefers-color-scheme: dark)", scheme: slate, primary: blue grey}

markdown_extensions:
- tables
- pymdownx.highlight
- pymdownx.superfences
- toc:
    permalink: true
    # The same anchors as a Git host makes.
    slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}

nav:
- Start:
  - Overview: README.md
  - docs/tutorial.md
  - docs/install.md
  - docs/from-deployment.md
  - docs/glossary.md
- Tasks:
  - Write an agent:
    - docs/sdk.md
    - docs/acp.md
    - docs/coding-agents.md
    - docs/programs.md
    - docs/check.md
  - Limit an agent:
    - docs/budgets.md
    - docs/usage.md
  - Use agents:
    - docs/inbox.md
    - docs/dashboard.md
    - docs/finished.md
  - Run a fleet:
    - docs/fleets.md
    - docs/gitops.md
    - docs/access.md
    - docs/operations.md
    - docs/platforms.md
    - docs/drains.md
    - docs/lost-nodes.md
    - docs/backup.md
  - docs/troubleshooting.md
- Concepts:
  - docs/signals.md
  - docs/protocols.md
  - docs/shutdown.md
  - docs/history.md
  - docs/guarantees.md
  - docs/security.md
- Reference:
  - docs/fields.md
  - Chart values: charts/agentsig/README.md
  - docs/cli.md
  - docs/http-api.md
  - docs/python-client.md
  - docs/typescript.md
  - docs/sdk-protocol.md
  - docs/limits.md
  - docs/performance.md
- Contribute:
  - CONTRIBUTING.md
  - docs/architecture.md
  - docs/link.md
  - docs/development.md
  - docs/releasing.md
  - SECURITY.md
