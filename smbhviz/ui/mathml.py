"""TeX as MathML, which browsers typeset with nothing to load."""

from html import escape, unescape
from xml.etree.ElementTree import tostring

from latex2mathml.converter import convert_to_element

# TeX can also ask for links and styles, which a lesson must not bring into the page.
_ATTRIBUTES = frozenset(
    [
        "accent",
        "columnalign",
        "display",
        "displaystyle",
        "fence",
        "form",
        "largeop",
        "linethickness",
        "lspace",
        "mathvariant",
        "maxsize",
        "minsize",
        "movablelimits",
        "rspace",
        "scriptlevel",
        "stretchy",
        "width",
    ]
)


def typeset(tex: str, options: dict[str, bool]) -> str:
    """TeX that cannot be read stays as it was typed."""
    try:
        math = convert_to_element(tex, display="block" if options["display_mode"] else "inline")
    except Exception:  # The converter's errors share no base.
        return escape(f"${tex}$")
    for part in math.iter():
        part.attrib = {key: value for key, value in part.attrib.items() if key in _ATTRIBUTES}
        part.text = part.text and unescape(part.text)
    return tostring(math, encoding="unicode")
