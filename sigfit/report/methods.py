"""The methods section: the paragraph, and the record of versions, parameters and inputs behind it."""

import json
from pathlib import PureWindowsPath
from typing import Any

from sigfit.report.markup import Html, facts, join, tag
from sigfit.report.references import with_references
from sigfit.results.base import Result
from sigfit.results.paragraph import paragraph


def methods(result: Result) -> Html:
    run = result.run
    inputs = [
        ("variants" if role.startswith("variants ") else role, _input(source)) for role, source in run["inputs"].items()
    ]
    record = {
        "Parameters": [(name, _value(value)) for name, value in run["parameters"].items()],
        "Versions": list(run["versions"].items()),
        "Inputs, with their SHA-256": inputs,
    }
    parts = (tag("div", tag("h3", title), facts(pairs)) for title, pairs in record.items() if pairs)
    text, works = with_references(paragraph(result))
    cited = tag("ul.references", *(tag("li", work) for work in works))
    return join([tag("p.paragraph", text, id="paragraph"), cited, tag("div.record", *parts)])


def _value(value: Any) -> str:
    if value is None or value == []:
        return "not given"
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


def _input(source: dict[str, str]) -> Html:
    # The page is for sending on, so it leaves out the folders of its author's machine. Windows takes either slash.
    name = PureWindowsPath(source["file"]).name if "file" in source else "a table in memory"
    return join([name, " ", tag("code", source.get("sha256"))])
