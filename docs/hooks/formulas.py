"""Turn the LaTeX of a page into MathML, which browsers draw without a script or a font file."""

import html
import re
from typing import Any

from latex2mathml.converter import convert

_FORMULA = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', re.DOTALL)
_TIGHT = re.compile(r"<mo(?=[^>]*>&#x000(7C|2F);)")  # browsers would put wide gaps round | and /


def on_page_content(content: str, **_: Any) -> str:
    return _FORMULA.sub(_as_mathml, content)


def _as_mathml(found: re.Match[str]) -> str:
    tag, latex = found[1], html.unescape(found[2])
    mathml = convert(latex, display="block" if tag == "div" else "inline")
    if unknown := re.search(r"\\[a-zA-Z]+", mathml):
        raise ValueError(f"The formula {latex!r} has the unknown command {unknown[0]}.")
    mathml = _TIGHT.sub(r'<mo lspace="0" rspace="0"', mathml).replace("<mi>:</mi>", "<mo>:</mo>")
    return f'<{tag} class="arithmatex">{mathml}</{tag}>'
