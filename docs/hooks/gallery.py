"""Make a page of each demo that the navigation lists, and a grid of them on the gallery's page.

The job and the code come from `demos/`. The picture and the output are those that `make gallery`
last recorded, so building the site runs no demo.
"""

import ast
from pathlib import Path
from typing import Any

from mkdocs.structure.files import File

DOCS = Path(__file__).parents[1]


def on_files(files: Any, config: Any) -> Any:
    for demos in _groups(config).values():
        for name, title in demos.items():
            files.append(File.generated(config, f"gallery/{name}.md", content=_page(name, title)))
    return files


def on_page_markdown(markdown: str, page: Any, config: Any, **_: Any) -> str:
    if page.file.src_uri != "gallery/index.md":
        return markdown
    parts = [markdown]
    for heading, demos in _groups(config).items():
        cards = [f"[![]({name}.webp){title}]({name}.md)" for name, title in demos.items()]
        parts += [f"## {heading}", '<div class="gallery" markdown>', *cards, "</div>"]
    return "\n\n".join(parts)


def _groups(config: Any) -> dict[str, dict[str, str]]:
    """Return `{heading: {demo: title}}`."""
    _index, *groups = next(tab["Gallery"] for tab in config.nav if "Gallery" in tab)
    return {
        heading: {Path(uri).stem: title for entry in entries for title, uri in entry.items()}
        for group in groups
        for heading, entries in group.items()
    }


def _page(name: str, title: str) -> str:
    source = (DOCS.parent / "demos" / f"{name}.py").read_text("utf-8")
    module = ast.parse(source)
    code = "\n".join(source.splitlines()[module.body[0].end_lineno :]).strip()
    printed = (DOCS / "gallery" / f"{name}.txt").read_text("utf-8")
    parts = [
        f"# {title}",
        ast.get_docstring(module) or "",
        f"![{title}]({name}.webp)",
        f"`python demos/{name}.py` checks its answer, and prints:",
        f"```text\n{printed}```",
        "## The code",
        f"```python\n{code}\n```",
    ]
    return "\n\n".join(parts)
