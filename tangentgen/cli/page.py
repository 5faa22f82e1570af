"""Pairs of functions as one web page that needs no other file."""

import html

from rich.syntax import Syntax

from tangentgen.cli.building import Built
from tangentgen.cli.output import MARK
from tangentgen.cli.pairing import Pair, printable

# The style of each family of token.
_CLASSES = {
    "Token.Comment": "comment",
    "Token.Literal.String": "string",
    "Token.Literal.Number": "number",
    "Token.Keyword": "keyword",
    "Token.Operator.Word": "keyword",
    "Token.Name.Function": "name",
    "Token.Name.Decorator": "name",
    "Token.Name.Builtin": "builtin",
}

_STYLE = """
:root {
  color-scheme: light dark;
  --paper: #fff; --ink: #1f2328; --faint: #656d76; --rule: #d0d7de; --band: #f6f8fa;
  --tangent: #e9f7ee; --lit: #fff1b8; --edge: #bf8700;
  --keyword: #b3202c; --string: #0a3069; --number: #0550ae; --name: #6f42c1;
}
@media (prefers-color-scheme: dark) {
  :root {
    --paper: #0d1117; --ink: #e6edf3; --faint: #9198a1; --rule: #30363d; --band: #161b22;
    --tangent: #11271b; --lit: #3f3410; --edge: #d29922;
    --keyword: #ff7b72; --string: #a5d6ff; --number: #79c0ff; --name: #d2a8ff;
  }
}
body {
  max-width: 96rem; margin: 0 auto; padding: 1rem 1.5rem 3rem;
  background: var(--paper); color: var(--ink); font: 15px/1.5 system-ui, sans-serif;
}
h1 { font-size: 1.4rem; margin: 0.5rem 0 0; overflow-wrap: anywhere; }
p { margin: 0.25rem 0; color: var(--faint); }
p .tangent { padding: 0.1em 0.3em; color: var(--ink); }
nav { display: flex; flex-wrap: wrap; gap: 0 1.2em; margin-top: 0.5rem; }
a { color: var(--number); }
section { margin: 1.5rem 0; overflow-x: auto; border: 1px solid var(--rule); border-radius: 6px; }
table { width: 100%; min-width: 44rem; table-layout: fixed; border-collapse: collapse; }
table, pre { font: 13px/1.55 ui-monospace, "DejaVu Sans Mono", Menlo, Consolas, monospace; }
th { padding: 0.45em 1em; background: var(--band); text-align: left; overflow-wrap: anywhere; }
thead { border-bottom: 1px solid var(--rule); }
th:first-child { width: 45%; }
th + th, td + td { border-left: 1px solid var(--rule); }
td { padding: 0; vertical-align: top; }
[data-line] {
  position: relative; min-height: 1.55em; padding: 0 1ch 0 calc(11ch + var(--indent) * 1ch);
  text-indent: calc(-4ch - var(--indent) * 1ch); white-space: pre-wrap; overflow-wrap: anywhere;
  outline: none;
}
[data-line]::before {
  content: attr(data-line); position: absolute; left: 0; width: 5ch;
  color: var(--faint); text-align: right; text-indent: 0;
}
.tangent { background: var(--tangent); }
.lit { background: var(--lit); box-shadow: inset 3px 0 var(--edge); }
.comment { color: var(--faint); font-style: italic; }
.keyword { color: var(--keyword); }
.string { color: var(--string); }
.number, .builtin { color: var(--number); }
.name { color: var(--name); }
details { margin: 0.75rem 0; }
summary { cursor: pointer; }
pre { padding: 1em; overflow-x: auto; background: var(--band); border-radius: 6px; }
pre.warning { white-space: pre-wrap; }
"""

_SCRIPT = """
let lit = [];
function light(event) {
  const line = event.target.closest("[data-statement]");
  const partners = line ? `[data-statement="${line.dataset.statement}"]` : "";
  lit.forEach((each) => each.classList.remove("lit"));
  lit = line ? line.closest("table").querySelectorAll(partners) : [];
  lit.forEach((each) => each.classList.add("lit"));
}
document.addEventListener("mouseover", light);
document.addEventListener("focusin", light);
"""


def page(title: str, pairs: list[Pair], built: Built) -> str:
    names = [html.escape(pair.generated.title) for pair in pairs]
    links = [f'<a href="#{name}">{name}</a>' for name in names]
    title = html.escape(printable(title))
    whole = "\n".join(_coloured(printable(built.text).rstrip().split("\n")))
    parts = [
        f"<!DOCTYPE html>\n<!-- {MARK}. -->",
        '<html lang="en">\n<head>\n<meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f'<title>{title} - tangentgen</title>\n<link rel="icon" href="data:,">',
        f"<style>{_STYLE}</style>\n</head>\n<body>\n<h1>{title}</h1>",
        "<p>Point at a line to light up its partners. "
        '<span class="tangent">Tinted lines</span> compute only a tangent.</p>',
        f"<nav>{' '.join(links)}</nav>" if links[2:] else "",
        *map(_section, pairs),
        _warnings(built.warnings),
        "<details><summary>The whole module, with its imports and helpers</summary>",
        f"<pre>{whole}</pre></details>",
        f"<script>{_SCRIPT}</script>\n</body>\n</html>\n",
    ]
    return "\n".join(filter(None, parts))


def _warnings(warnings: list[str]) -> str:
    blocks = "".join(f'<pre class="warning">{html.escape(printable(w))}</pre>' for w in warnings)
    return blocks and f"<details open><summary>Refused if reached</summary>{blocks}</details>"


def _section(pair: Pair) -> str:
    titles = [html.escape(side.title) for side in (pair.original, pair.generated)]
    old, new = _lines(pair, is_original=True), _lines(pair, is_original=False)
    rows = "\n".join(
        f"<tr><td>{''.join(old[n] for n in lefts)}</td>"
        f"<td>{''.join(new[n] for n in rights)}</td></tr>"
        for lefts, rights in pair.rows()
    )
    return (
        f'<section id="{titles[1]}"><table>\n'
        f"<thead><tr><th>{titles[0]}</th><th>{titles[1]}</th></tr></thead>\n"
        f"<tbody>\n{rows}\n</tbody></table></section>"
    )


def _lines(pair: Pair, is_original: bool) -> list[str]:
    side, lines = pair.original if is_original else pair.generated, []
    for place, (line, code) in enumerate(zip(side.lines, _coloured(side.lines))):
        number, statement = side.first + place, side.statements[place]
        attributes = f'data-line="{number}" style="--indent:{len(line) - len(line.lstrip())}"'
        if statement:
            attributes += f' data-statement="{statement}"'
        if is_original and statement == number:
            attributes += ' tabindex="0"'
        if not is_original and place in pair.tangent_lines:
            attributes += ' class="tangent"'
        lines.append(f"<div {attributes}>{code}</div>")
    return lines


def _coloured(lines: list[str]) -> list[str]:
    """The HTML of each line. They are read together, since a string may span several."""
    lexer, pieces = Syntax("", "python").lexer, []
    assert lexer
    for kind, text in lexer.get_tokens("\n".join(lines) + "\n"):
        style = next((name for family, name in _CLASSES.items() if family in str(kind)), "")
        parts = html.escape(text, quote=False).split("\n")
        pieces.append(
            "\n".join(f'<span class="{style}">{p}</span>' if style and p else p for p in parts)
        )
    return "".join(pieces).split("\n")[: len(lines)]
