"""Replace each line `::: vs.name` of a page by that object's signature and docstring.

A class is followed by its public members, or by those that the line names ("-": none). The objects
are imported, since names such as `vs.mesh.from_meshio` come through entry points, which a tool
that only reads the source cannot follow.
"""

import inspect
import pkgutil
import re
import textwrap
from collections.abc import Iterator
from typing import Any

_ENTRY = re.compile(r"^::: (\S+)((?:.|\n    )*)", re.MULTILINE)
_SECTION = re.compile(r"^(Args|Attributes|Raises|Example):\n((?:(?:    .*)?\n)+)", re.MULTILINE)
_TITLES = {"Args": "Argument", "Attributes": "Attribute", "Raises": "Error"}


def on_page_markdown(markdown: str, **_: Any) -> str:
    return _ENTRY.sub(lambda found: "\n\n".join(_entry(found[1], found[2].split())), markdown)


def _entry(path: str, members: list[str]) -> Iterator[str]:
    """Yield an entry. A class that users only receive is given as `module:name`."""
    thing = pkgutil.resolve_name(re.sub(r"^vs\b", "vemstokes", path))
    is_received, short = ":" in path, re.split("[.:]", path)[-1]
    title, anchor = (short, f"vs.{short}") if is_received else (path, path)
    yield f"## {title} {{#{anchor}}}"
    if not is_received and _is_called_by_users(thing):
        yield _signature(path, thing)
    yield _prose(thing)
    if not inspect.isclass(thing) or members == ["-"]:
        return
    for name in members or _public_members(thing):
        member = inspect.getattr_static(thing, name)
        yield f"### {short}.{name} {{#{anchor}.{name}}}"
        if inspect.isfunction(member) or isinstance(member, classmethod):
            yield _signature(name, getattr(thing, name))
        yield _prose(getattr(thing, name))


def _is_called_by_users(thing: Any) -> bool:
    if not inspect.isclass(thing):
        return True
    is_protocol = getattr(thing, "_is_protocol", False)
    return not (is_protocol or issubclass(thing, Exception) or thing.__name__ in ("Flow", "Domain"))


def _public_members(cls: type) -> list[str]:
    ours = [base for base in cls.__mro__ if base.__module__.startswith("vemstokes.")]
    members = {name: vars(base)[name] for base in ours for name in vars(base) if name[0] != "_"}
    return [name for name, member in members.items() if hasattr(member, "__get__")]


def _signature(name: str, function: Any) -> str:
    parameters = inspect.signature(function).parameters.values()
    plain = [each.replace(annotation=each.empty) for each in parameters if each.name != "self"]
    call = f"{name}{inspect.Signature(plain)}".replace("'", '"').replace("<factory>", "...")
    return f"```{{.python .signature}}\n{call}\n```"


def _prose(thing: Any) -> str:
    if not (text := inspect.getdoc(thing)):
        raise ValueError(f"{thing!r} is in the reference, but has no docstring.")
    pieces = _SECTION.split(text + "\n")
    parts = [_escaped(pieces[0])]
    for title, body, after in zip(pieces[1::3], pieces[2::3], pieces[3::3], strict=True):
        parts += [_section(title, textwrap.dedent(body).strip()), _escaped(after)]
    return "\n\n".join(parts)


def _section(title: str, body: str) -> str:
    if title == "Example":
        return f"```pycon\n{body}\n```"
    rows = [" ".join(row.split()).split(": ", 1) for row in re.split(r"\n(?=\S)", body)]
    lines = [f"| `{name}` | {_escaped(meaning)} |" for name, meaning in rows]
    return "\n".join([f"| {_TITLES[title]} | Meaning |", "|---|---|", *lines])


def _escaped(text: str) -> str:
    """Return plain text, such as a formula, so that Markdown changes only its `code`."""
    pieces = text.split("`")
    pieces[::2] = [
        re.sub(r"[*|$]", r"\\\g<0>", piece).replace("<", "&lt;") for piece in pieces[::2]
    ]
    return "`".join(pieces)
