"""Another package, as pip would leave it installed."""

import re
import sys
import tomllib
from contextlib import contextmanager
from pathlib import Path

from tenglab import plugins

DOCS = Path(__file__).parents[2] / "docs"


@contextmanager
def installed(folder, modules, entry_points):
    """`modules` maps names to source, and `entry_points` groups to their tables."""
    for name, source in modules.items():
        (folder / f"{name}.py").write_text(source, encoding="utf-8")
    info = folder / "tenglab_other-1.0.dist-info"
    info.mkdir()
    (info / "METADATA").write_text("Name: tenglab-other\nVersion: 1.0\n")
    lines = []
    for group, points in entry_points.items():
        lines += [f"[{group}]", *(f"{name} = {target}" for name, target in points.items())]
    (info / "entry_points.txt").write_text("\n".join(lines))
    sys.path.insert(0, str(folder))
    plugins._entry_points.cache_clear()
    try:
        yield
    finally:
        sys.path.remove(str(folder))
        plugins._entry_points.cache_clear()
        for name in modules:
            sys.modules.pop(name, None)


def example(page, index=0):
    """The source and the entry points of an example in the docs."""
    text = (DOCS / page).read_text(encoding="utf-8")
    sources = re.findall(r"```python\n(.*?)```", text, re.DOTALL)
    tables = map(tomllib.loads, re.findall(r"```toml\n(.*?)```", text, re.DOTALL))
    projects = [table["project"] for table in tables if "project" in table]
    return sources[index], projects[index]["entry-points"]
