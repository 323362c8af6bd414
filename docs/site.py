"""MkDocs hooks that add to the site what lives outside docs/.

The pages link to each other by their paths in the repository, so that they read well there too.
Here each such link is pointed at the file's place in the site, which for a package's `__init__.py`
is its page of the API reference. A link that leads nowhere is left for MkDocs to refuse.
"""

import json
import os
import re
from pathlib import Path

from mkdocs.structure.files import File

ROOT = Path(__file__).resolve().parents[1]
DOCS = ROOT / "docs"
NOTEBOOKS = sorted(ROOT.glob("tutorials/*.ipynb"), key=lambda path: int(path.name.split("_")[0]))
TUTORIALS = [ROOT / "tutorials" / "README.md", *NOTEBOOKS]
CORE = [
    "gkp_mbqc.circuit",
    "gkp_mbqc.synthesis",
    "gkp_mbqc.resource",
    "gkp_mbqc.pattern",
    "gkp_mbqc.machine.laboratory",
    "gkp_mbqc.gkp",
    "gkp_mbqc.simulation",
    "gkp_mbqc.fault_tolerance",
    "gkp_mbqc.fault_tolerance.recursion",
    "gkp_mbqc.fault_tolerance.recursion.rare",
    "gkp_mbqc.fault_tolerance.passive",
    "gkp_mbqc.fault_tolerance.foliated",
    "gkp_mbqc.studies",
    "gkp_mbqc.drawing",
]
PACKAGES = ["gkp_mbqc", *CORE, "qiskit_gkp_mbqc", "qiskit_gkp_mbqc.readers", "cirq_gkp_mbqc"]
CODE_OR_LINK = re.compile(r"```.*?```|`[^`\n]*`|\]\((?!\w+:)(?P<path>[^)#\s]+)", re.DOTALL)


def on_config(config):
    listed = str(config.nav)
    others = [page.name for page in sorted(DOCS.glob("*.md")) if f"'{page.name}'" not in listed]
    config.nav.insert(1, {"Tutorials": list(map(place_of, TUTORIALS))})
    config.nav += [*others, {"API reference": [f"reference/{name}.md" for name in PACKAGES]}]


def on_files(files, config):
    pending, seen = [ROOT / "README.md", *TUTORIALS, *DOCS.glob("*.md")], set()
    while pending:
        if (source := pending.pop()) in seen or package_of(source):
            continue
        seen.add(source)
        place = place_of(source)
        if not place.endswith(".md"):
            if not source.is_relative_to(DOCS):
                files.append(File.generated(config, place, abs_src_path=str(source)))
            continue
        if old := files.get_file_from_path(place):
            files.remove(old)
        files.append(File.generated(config, place, content=relinked(source, pending)))
    for name in PACKAGES:
        files.append(File.generated(config, f"reference/{name}.md", content=reference(name)))


def package_of(source):
    """The package in the API reference whose `__init__.py` this is, or None."""
    name = ".".join(source.parent.relative_to(ROOT).parts).removeprefix("core.")
    return name if source.name == "__init__.py" and name in PACKAGES else None


def place_of(source):
    if package := package_of(source):
        return f"reference/{package}.md"
    if source == ROOT / "README.md":
        return "index.md"
    if source.is_relative_to(DOCS):
        return source.relative_to(DOCS).as_posix()
    # A browser shows a text file, where it would download a script.
    ending = {".md": "", ".ipynb": ".md"}.get(source.suffix, ".txt")
    return f"repository/{source.relative_to(ROOT).as_posix()}{ending}"


def relinked(source, targets):
    """A page's text with its links moved. The files that it links to join `targets`."""

    def move(match):
        if not match["path"] or not (target := (source.parent / match["path"]).resolve()).is_file():
            return match[0]
        targets.append(target)
        return "](" + os.path.relpath(place_of(target), Path(place_of(source)).parent)

    text = source.read_text()
    return CODE_OR_LINK.sub(move, notebook_page(text) if source.suffix == ".ipynb" else text)


def notebook_page(text):
    """A notebook's cells and their saved output, as Markdown."""
    parts = []
    for cell in json.loads(text)["cells"]:
        source = "".join(cell["source"])
        parts.append(f"```python\n{source}\n```" if cell["cell_type"] == "code" else source)
        for output in cell.get("outputs", ()):
            data = {"text/plain": output.get("text", "")} | output.get("data", {})
            if picture := data.get("image/png"):
                parts.append(f'<img src="data:image/png;base64,{"".join(picture).strip()}">')
            else:
                parts.append(f"```text\n{''.join(data['text/plain']).rstrip()}\n```")
    return "\n\n".join(parts)


def reference(package):
    if package != "gkp_mbqc":
        return f"# {package}\n\n::: {package}\n"
    # The top package loads its names lazily. Most are described with the package that holds them.
    stub = (ROOT / "core" / "gkp_mbqc" / "__init__.pyi").read_text()
    lines = ["# gkp_mbqc\n\nThese names come with `import gkp_mbqc as gm`.\n"]
    described = []
    for module, name in re.findall(r"^from \.(\S+) import (\w+)", stub, re.MULTILINE):
        path = f"gkp_mbqc.{module}.{name}"
        lines.append(f"- [`{name}`][{path}]")
        if not any(f"gkp_mbqc.{module}.".startswith(f"{other}.") for other in CORE):
            described.append(f"\n::: {path}\n    options:\n      show_root_heading: true")
    return "\n".join([*lines, *described])
