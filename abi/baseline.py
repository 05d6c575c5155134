"""Records a library's interface with abidw, or checks with abidiff that it still offers it all."""

import argparse
import subprocess
import sys
import tempfile
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

# Only what users can see, and nothing of the machine that built it.
ABIDW_FLAGS = (
    "--exported-interfaces-only", "--drop-private-types", "--drop-undefined-syms",
    "--no-architecture", "--no-elf-needed", "--no-corpus-path", "--no-comp-dir-path",
    "--no-show-locs", "--short-locs", "--no-parameter-names", "--type-id-style", "hash",
)


def describe(library: Path, headers: Path) -> str:
    command = "abidw", *ABIDW_FLAGS, "--headers-dir", str(headers), str(library)
    description = subprocess.run(command, check=True, text=True, stdout=subprocess.PIPE).stdout
    if "<function-decl" not in description:
        sys.exit(f"{library} has no debugging information")
    return description


def public_types(corpus: Element) -> list[Element]:
    types = *corpus.iter("class-decl"), *corpus.iter("enum-decl")
    return [t for t in types if t.get("name", "").startswith("quarry_") and len(t)]


def member_names(definition: Element) -> list[str]:
    return [e.attrib["name"] for e in definition.iter() if e.tag in ("var-decl", "enumerator")]


def undo_growth(old: Element, new: Element) -> list[str]:
    """Every public structure and enumeration may grow at its end. Cuts those in `new` back to their
    old length, and returns the names of any that changed in another way.

    abidiff could be told to pass over a type that has grown, but would then miss whatever else has
    happened to it. It also takes a renamed member for harmless, though that breaks source code.
    """
    promised = {definition.get("name"): definition for definition in public_types(old)}
    changed = []
    for definition in public_types(new):
        before = promised.get(definition.get("name"))
        if before is None:
            continue
        names = member_names(before)
        if member_names(definition)[:len(names)] != names:
            changed.append(definition.attrib["name"])
        elif len(definition) > len(before):
            del definition[len(before):]
            if size := before.get("size-in-bits"):
                definition.set("size-in-bits", size)
    return changed


def keeps_promise(baseline: Path, description: str) -> bool:
    corpus = ElementTree.fromstring(description)
    changed = undo_growth(ElementTree.parse(baseline).getroot(), corpus)
    for name in changed:
        print(f"{name}: a member was removed, renamed, moved, or added before the end", flush=True)
    with tempfile.NamedTemporaryFile(suffix=".abi") as current:
        ElementTree.ElementTree(corpus).write(current.name)
        command = "abidiff", "--no-added-syms", "--no-default-suppression", baseline, current.name
        return subprocess.run(command).returncode == 0 and not changed


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--update", action="store_true", help="record instead of checking")
    for name in "baseline", "library", "headers":
        parser.add_argument(name, type=Path)
    arguments = parser.parse_args()

    description = describe(arguments.library, arguments.headers)
    if arguments.update:
        arguments.baseline.write_text(description)
    elif not keeps_promise(arguments.baseline, description):
        sys.exit(f"{arguments.library.name} breaks the interface in {arguments.baseline.name}")


if __name__ == "__main__":
    main()
