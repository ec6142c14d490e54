"""Runs the programs and the terminal sessions that README.md and docs/ show.

Each page has a folder of its own, with skc on the PATH and links to examples/, stdlib/ and build/.
- A `p3l` block is a whole program. Its file is named by `file=NAME` after the language, or by a first line
  `// NAME.p3l`, or is the first .p3l file that the `console` block after it mentions. A program that no later block
  mentions is run on empty input and must succeed.
- Any other block with `file=NAME` is saved under that name.
- In a `console` block, bash runs each `$ command`, and the lines below it are its stdout and stderr. `...` stands
  for any text, and alone on a line for any lines. A command may fail only if the page shows an error.
"""

import os
import re
import unittest
from dataclasses import dataclass
from pathlib import Path

import support


@dataclass(frozen=True)
class Block:
    line: int
    language: str
    file: str | None
    text: str


def blocks_of(page: str) -> list[Block]:
    blocks = []
    for match in re.finditer(r"^( *)```(\w*)([^\n]*)\n(.*?)^\1```$", page, re.MULTILINE | re.DOTALL):
        text = re.sub(f"(?m)^{match[1]}", "", match[4])
        named = re.search(r"file=(\S+)", match[3]) or re.match(r"// ([\w-]+\.p3l)\b", text)
        blocks.append(Block(page.count("\n", 0, match.start()) + 1, match[2], named and named[1], text))
    return blocks


def commands_of(session: str) -> list[tuple[str, str]]:
    """Each command with the output shown for it. A command goes on after a backslash or a bar."""
    return re.findall(r"^\$ ((?:.*[\\|]\n)*.*)\n((?:(?!\$ ).*\n)*)", session, re.MULTILINE)


def is_shown_by(shown: str, actual: str) -> bool:
    pattern = "".join(
        r"(?:.*\n)*" if line.strip() == "..." else ".*".join(map(re.escape, line.rstrip().split("..."))) + r"\n"
        for line in shown.rstrip().splitlines()
    )
    return bool(re.fullmatch(pattern, "".join(line.rstrip() + "\n" for line in actual.rstrip().splitlines())))


class Pages(support.TestCase):
    def run_page(self, page: Path) -> None:
        for name, target in (("examples", "examples"), ("stdlib", "stdlib"), ("build", support.BUILD)):
            (self.folder / name).symlink_to(support.ROOT / target)
        blocks = blocks_of(page.read_text())
        for index, block in enumerate(blocks):
            with self.subTest(f"{page.name}:{block.line}"):
                if block.language == "p3l":
                    self.save_program(block, blocks[index + 1 :])
                elif block.file:
                    self.write(block.file, block.text)
                elif block.language == "console":
                    self.run_session(block.text)

    def save_program(self, program: Block, later: list[Block]) -> None:
        following = next((block for block in later if block.language in ("p3l", "console")), None)
        session = following.text if following and following.language == "console" else ""
        mentioned = re.search(r"(?<![\w/.-])[\w-]+\.p3l", session)
        name = program.file or (mentioned[0] if mentioned else f"line{program.line}.p3l")
        self.write(name, program.text)
        if not any(name in block.text for block in later if block.language in ("p3l", "console")):
            support.skc("run", name, cwd=self.folder).succeeded()

    def run_session(self, session: str) -> None:
        self.assertTrue(session.startswith("$ "), "a console block begins with a command")
        path = f"{support.SKC.parent}{os.pathsep}{os.environ['PATH']}"
        for command, shown in commands_of(session):
            result = support.run("bash", "-c", f"exec 2>&1; {command}", cwd=self.folder, env={"PATH": path})
            self.assertTrue(is_shown_by(shown, result.text), f"$ {command}\n{result.text}\nThe page shows:\n{shown}")
            self.assertTrue(result.status == 0 or "error" in shown, f"$ {command}\nended with {result.status}")


for each_page in [*support.ROOT.glob("README.md"), *support.ROOT.glob("docs/**/*.md")]:
    if re.search("```(p3l|console)", each_page.read_text()):
        setattr(Pages, f"test_{each_page.stem.replace('-', '_')}", lambda self, page=each_page: self.run_page(page))


class Convention(unittest.TestCase):
    def test_shown_output_must_be_whole_unless_it_has_dots(self):
        self.assertTrue(is_shown_by("a\n...\ntook ... s\n", "a\nb\nc\ntook 1.5 s\n"))
        self.assertFalse(is_shown_by("a\n", "a\nb\n"))
        self.assertFalse(is_shown_by("", "a\n"))
        self.assertFalse(is_shown_by("a.c\n", "abc\n"))

    def test_a_session_splits_into_commands(self):
        self.assertEqual(commands_of("$ a |\n  b\n1\n2\n$ c\n"), [("a |\n  b", "1\n2\n"), ("c", "")])


if __name__ == "__main__":
    unittest.main()
