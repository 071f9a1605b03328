"""Run benchmarks, print their tables, and put them in docs/benchmarks.md."""

import argparse
import ast
import re
import subprocess
import sys
from pathlib import Path

HERE = Path(__file__).parent
PAGE = HERE.parent / "docs" / "benchmarks.md"
# The page names each benchmark in a comment, above the section that is written for it.
SECTION = re.compile(r"(<!-- (\w+) -->\n).*?(?=<!-- \w+ -->\n|\Z)", re.DOTALL)


def section(name):
    source = ast.parse((HERE / f"{name}.py").read_text("utf-8"))
    title, _, method = ast.get_docstring(source).partition("\n\n")
    command = [sys.executable, "-m", f"benchmarks.{name}"]
    table = subprocess.check_output(command, cwd=HERE.parent, text=True).strip()
    return f"## {title.rstrip('.')}\n\n`make bench ARGS={name}`\n\n{method}\n\n{table}\n\n"


def main():
    known = [found[2] for found in SECTION.finditer(PAGE.read_text("utf-8"))]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"of: {', '.join(known)}")
    names = parser.parse_args().names or known
    if unknown := set(names) - set(known):
        parser.error(f"no such benchmark: {', '.join(unknown)}")
    for name in names:
        print(text := section(name), flush=True)
        page = SECTION.sub(
            lambda found, name=name, text=text: found[1] + text if found[2] == name else found[0],
            PAGE.read_text("utf-8"),
        )
        PAGE.write_text(page.rstrip() + "\n", "utf-8")


if __name__ == "__main__":
    main()
