"""A titled table, as text for a terminal and as HTML for a notebook."""

import dataclasses
import html
import textwrap

_WIDTH = 80


def shortened(text: str, width: int) -> str:
    """On one line. The end of a name tells most, so the cut is in the middle."""
    text = " ".join(text.splitlines())
    half = (width - 3) // 2
    return text if len(text) <= width else f"{text[:half]}...{text[half + 3 - width :]}"


@dataclasses.dataclass
class Table:
    """The first column holds names. A row may have fewer cells than the header."""

    title: str
    header: list[str]
    rows: list[list[str]]
    note: str = ""

    def _filled(self) -> list[list[str]]:
        return [row + [""] * (len(self.header) - len(row)) for row in self.rows]

    def text(self) -> str:
        rows = [self.header, *self._filled()]
        first, *widths = [max(map(len, column)) for column in zip(*rows)]
        first = min(first, _WIDTH - sum(widths) - 2 * len(widths))
        lines = [self.title]
        for name, *cells in rows:
            rest = "  ".join([" " * first, *map(str.rjust, cells, widths)]).rstrip()
            if rest[: len(name) + 2].strip():  # a long name gets a line of its own
                lines += [shortened(name, _WIDTH), rest]
            else:
                lines.append(name + rest[len(name) :])
        return "\n".join(lines + textwrap.wrap(self.note, _WIDTH))

    def html(self) -> str:
        # Jupyter would take text between two dollar signs for a formula, but for these classes.
        opening = (
            '<table class="tex2jax_ignore mathjax_ignore" '
            'style="font-variant-numeric:tabular-nums;margin:0 0 1em">'
        )
        title = '<caption style="caption-side:top;text-align:left;font-weight:bold;color:inherit">'
        lines = [opening, f"{title}{html.escape(self.title)}</caption>"]
        lines += [f"<thead>{_html_row('th', self.header)}</thead>", "<tbody>"]
        lines += [_html_row("td", row) for row in self._filled()]
        if self.note:
            cell = f'<td colspan="{len(self.header)}" style="text-align:left;max-width:30em">'
            lines.append(f"<tr>{cell}{html.escape(self.note)}</td></tr>")
        return "\n".join([*lines, "</tbody></table>"])


def _html_row(tag: str, cells: list[str]) -> str:
    sides = ["left", *["right;white-space:nowrap"] * len(cells)]
    written = [
        f'<{tag} style="padding:.2em .7em;text-align:{side}">{html.escape(cell)}</{tag}>'
        for cell, side in zip(cells, sides)
    ]
    return f"<tr>{''.join(written)}</tr>"
