"""
Run the notebooks, and check that the text which they store is what they give.

With ``--write``, store the new outputs instead. Pictures must be there, but their pixels are not compared.
"""

import argparse
import difflib
import os
import sys
from pathlib import Path

import nbformat
from nbclient import NotebookClient

FOLDER = Path(__file__).parent


def shown_text(notebook):
    lines = []
    for number, cell in enumerate(notebook.cells):
        for output in cell.get("outputs", []):
            data = output.get("data", {})
            text = output.get("text", "") + "".join(data[kind] for kind in sorted(data) if kind.startswith("text/"))
            lines += [f"cell {number}: {line}" for line in [*sorted(data), *text.splitlines()]]
    return lines


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--write", action="store_true", help="store the outputs")
    parser.add_argument("paths", nargs="*", type=Path, default=sorted(FOLDER.glob("*.ipynb")))
    options = parser.parse_args()
    os.environ["SAGE_SHARBLY_PROGRESS"] = "0"
    stale = []
    for path in options.paths:
        notebook = nbformat.read(path, as_version=4)
        stored = shown_text(notebook)
        settings = {"record_timing": False, "coalesce_streams": True, "resources": {"metadata": {"path": FOLDER}}}
        NotebookClient(notebook, timeout=600, **settings).execute()
        if options.write:
            notebook.metadata.pop("language_info", None)  # it has the version of Python
            nbformat.write(notebook, path)
        elif difference := list(difflib.unified_diff(stored, shown_text(notebook), str(path), "now", lineterm="")):
            print(*difference, sep="\n")
            stale.append(path.name)
    if stale:
        sys.exit(f"the stored outputs of {', '.join(stale)} are not current; run make notebooks-refresh")


if __name__ == "__main__":
    main()
