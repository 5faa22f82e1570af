"""HTML for a notebook or a page. Its colours are translucent, to suit a light or a dark theme."""

from html import escape

BLUE, GREEN, AMBER, RED = "#3e8ed026", "#35945a2e", "#d9a21b38", "#e5484d40"
SOURCE = "padding:10px 10px 2px;opacity:.7;border-top:1px solid #8884"
ASIDE = "padding:12px 10px;font-style:italic;border-top:1px dashed #888"

_FONT = "font:13px/1.45 ui-monospace,'DejaVu Sans Mono',Menlo,Consolas,monospace"
# A true heading would enter a notebook's table of contents.
_HEADING = '<p style="margin:.4em 0;font-size:1.15em;font-weight:bold">', "</p>"
_PAGE = """
:root { color-scheme: light dark; }
body { margin: 1rem 1.5rem 3rem; font: 15px/1.5 system-ui, sans-serif; }
h1 { font-size: 1.4rem; overflow-wrap: anywhere; }
body > div { overflow: visible !important; }
thead { position: sticky; top: 0; background: Canvas; box-shadow: 0 1px #888; }
"""


def inert(text: str) -> str:
    return escape(text).encode("ascii", "xmlcharrefreplace").decode()


def row(cells: list[str], numbers: range, tint: str = "", tag: str = "td") -> str:
    parts = []
    for n, cell in enumerate(cells):
        style = f"text-align:{'right' if n in numbers else 'left'};padding:2px 10px;"
        # No cell may push a column off the screen, and no number may be broken.
        if max(map(len, cell.split()), default=0) > 14:
            style += "overflow-wrap:anywhere;min-width:14ch"
        else:
            style += f"white-space:{'normal' if len(cell) > 14 else 'nowrap'}"
        parts.append(f'<{tag} style="{style};vertical-align:top">{inert(cell)}</{tag}>')
    return f'<tr style="background:{tint or "none"}">{"".join(parts)}</tr>'


def across(columns: int, text: str, style: str) -> str:
    style += ";text-align:left;font-weight:normal;overflow-wrap:anywhere"
    cell = f'<th colspan="{columns}" style="{style}">{inert(text)}</th>'
    return f'<tr style="background:none">{cell}</tr>'


def table(headings: list[str], numbers: range, rows: list[str]) -> str:
    style = f"border-collapse:collapse;table-layout:auto;margin:.6em 0;{_FONT}"
    head = f'<thead style="border-bottom:1px solid #888">{row(headings, numbers, tag="th")}</thead>'
    return "\n".join([f'<table style="{style}">', head, "<tbody>", *rows, "</tbody></table>"])


def paragraph(text: str) -> str:
    """An indented one is a place in the source."""
    style = "margin:.2em 0;max-width:60em;white-space:pre-wrap;overflow-wrap:anywhere;"
    return f'<p style="{style}{_FONT * text.startswith(" ")}">{inert(text)}</p>'


def block(heading: str, *parts: str) -> str:
    """A notebook would set whatever stands between two dollar signs as mathematics."""
    start = '<div class="tex2jax_ignore mathjax_ignore" style="overflow-x:auto">'
    return "\n".join([start, f"{_HEADING[0]}{inert(heading)}{_HEADING[1]}", *parts, "</div>\n"])


def page(title: str, body: str) -> str:
    """A block as a page that needs no other file."""
    heading, _, rest = body.partition(_HEADING[1])
    return (
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f'<title>{inert(title)}</title>\n<link rel="icon" href="data:,">\n'
        f"<style>{_PAGE}</style>\n</head>\n<body>\n"
        f"{heading.replace(_HEADING[0], '<h1>')}</h1>{rest}</body>\n</html>\n"
    )
