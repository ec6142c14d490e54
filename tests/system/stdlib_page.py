#!/usr/bin/env python3
"""Writes docs/stdlib.md from the `///` comments in stdlib/."""

import json
import re
from collections.abc import Iterator
from pathlib import Path

import support
from support import ROOT

PAGE = ROOT / "docs/stdlib.md"

INTRODUCTION = """# The standard library

<!-- Made from the comments in stdlib/ by tests/system/stdlib_page.py. -->

`import NAME` brings in one of the files below, which are ordinary P3L. Your own stage, or one that you import, wins
over one of the same name. Their C names start with `p3l_`, except `struct image`; those not listed here may change.
A stage with state is marked with [how it runs](state.md#how-a-stage-runs): serial, keyed, merged or scan.

```p3l
// commonest.p3l
import text
import stats

Lower | Words | Frequencies | Top(2)
```

```console
$ echo 'To be, or not to be' | skc run commonest.p3l
key,count
be,2
to,2
```
"""

COMMENT = r"((?:^ */// ?.*\n)+)"
STAGE = r"^(\w+(?:\(.*\))?) = seq((?:\s+(?:in|out|inout|key|state|local)\([^)]*\))*)"
C_FUNCTION = r"^ +static inline (.*?) \{"
C_STRUCT = r"^ +(struct \w+) \{"
C_MACRO = r"^ +#define (\w+\(.*?\))"


def prose(comment: str) -> str:
    return " ".join(line.strip().removeprefix("///").strip() for line in comment.splitlines())


def row(*cells: str) -> str:
    return "| " + " | ".join(cell.replace("|", r"\|") for cell in cells) + " |"


def parallelism(file: Path, stage: str) -> str:
    program = support.new_folder() / "stage.p3l"
    program.write_text(f"import {file.stem}\n" + re.sub(r"(?<=[(,])[^,)]+", "1", stage))
    return json.loads(support.skc("report", program, "--json").succeeded().text)["stages"][0]["parallelism"]


def as_one_stage(name: str, parts: Path) -> str:
    """A name for several stages has the inputs of the first, and the outputs of the one that bears the name."""
    stages = dict(re.findall(STAGE, parts.read_text(), re.MULTILINE))
    inputs = re.search(r"\bin\([^)]*\)", next(iter(stages.values())))[0]
    return f"{name} = seq" + re.sub(r"\bin\([^)]*\)", inputs, stages[name])


def section(file: Path) -> Iterator[str]:
    text = re.sub(
        r"(?m)^(\w+) = p3l_\w+$",
        lambda name: as_one_stage(name[1], file.parent / f"parts/{name[1].lower()}.p3l"),
        file.read_text(),
    )
    summary = re.match(COMMENT, text, re.MULTILINE)
    if not summary:
        raise ValueError(f"{file.name} does not begin with a /// comment")
    yield from ("", f"## {file.stem}", "", prose(summary[1]))

    stages = re.findall(COMMENT + STAGE, text, re.MULTILINE)
    if len(stages) != len(re.findall(STAGE, text, re.MULTILINE)):
        raise ValueError(f"a stage in {file.name} has no /// comment")
    if stages:
        yield from ("", row("Stage", "Ports", "Effect"), "|---|---|---|")
    for comment, name, clauses in stages:
        ports = " ".join(re.findall(r"\b(?:in|out|inout)\([^)]*\)", clauses))
        yield row(f"`{name}`", f"`{ports}`" + (f", {parallelism(file, name)}" if "state(" in clauses else ""), prose(comment))

    helpers = re.findall(f"{COMMENT}(?:{C_FUNCTION}|{C_STRUCT}|{C_MACRO})", text, re.MULTILINE)
    if helpers:
        yield from ("", row("C", "Meaning"), "|---|---|")
    for comment, function, struct, macro in helpers:
        yield row(f"`{function or struct or macro}`", prose(comment))


def page() -> str:
    files = sorted((ROOT / "stdlib").glob("*.p3l"))
    return INTRODUCTION + "".join(line + "\n" for file in files for line in section(file))


if __name__ == "__main__":
    PAGE.write_text(page())
