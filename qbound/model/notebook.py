"""Facts as a small table, which a notebook shows in place of an object's repr."""

from html import escape

_LONGEST = 300  # characters of one value


def html_table(facts: dict[str, object]) -> str:
    def row(name: str, text: str) -> str:
        shown = escape(text if len(text) <= _LONGEST else text[:_LONGEST] + " …")
        return f'<tr><th>{name}</th><td style="text-align: left">{shown}</td></tr>'

    rows = (row(name, str(value)) for name, value in facts.items() if value not in (None, ""))
    return f"<table>{''.join(rows)}</table>"
