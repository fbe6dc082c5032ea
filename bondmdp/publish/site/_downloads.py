"""What a reader takes away: each notebook, its student copy, and an archive that runs them."""

import json
import tempfile
from pathlib import Path

from bondmdp._folders import shipped
from bondmdp.publish.copies import copy_notebooks
from bondmdp.publish.site import _wheel
from paperlib._files import write_atomically

_ARCHIVE = "bondmdp-notebooks"
# The same two lines work in every shell, on Windows too.
_START = f"""\
You need Python 3.11 or later, best in an environment of its own, such as `python -m venv` or conda
makes. In the unpacked folder, run:

```console
python -m pip install "./{_wheel.NAME}[lab]"
python -m jupyterlab
```

The first command fetches the libraries that the wheel needs, and the second opens JupyterLab.

| In the folder | Is |
| --- | --- |
| `notebooks/` | The notebooks, with their outputs and solutions |
| `student/` | The same with neither, to work through |
| `examples/` | Scenarios, curves and holdings for the `bondmdp` command |
| `docs/` | The manual |
"""


def write(folder: Path) -> None:
    """Write every download into a new folder."""
    contents = {"README.md": f"# bondmdp's notebooks\n\n{_START}".encode()}
    with tempfile.TemporaryDirectory() as scratch:
        for place, suffix in (("notebooks", ""), ("student", "_student")):
            for path in copy_notebooks(Path(scratch, place), student=bool(suffix)):
                if path.suffix == ".ipynb":
                    _write_notebook(folder / f"{path.stem}{suffix}.ipynb", path.read_text("utf-8"))
            contents |= _wheel.files(Path(scratch, place), place)
    for place in ("examples", "docs"):
        contents |= _wheel.files(shipped(place), place)
    contents[_wheel.NAME] = _wheel.wheel()
    archive = {f"{_ARCHIVE}/{name}": content for name, content in contents.items()}
    write_atomically(folder / f"{_ARCHIVE}.zip", _wheel.zipped(archive))


def _write_notebook(path: Path, text: str) -> None:
    """With the twin that downloads.js needs."""
    write_atomically(path, text)
    write_atomically(f"{path}.js", f"saveNotebook({json.dumps(path.name)}, {json.dumps(text)});\n")


def page(template: str, folder: Path) -> str:
    """The Markdown of the page that offers the archive in `folder`."""
    size = (folder / f"{_ARCHIVE}.zip").stat().st_size / 1e6
    link = f'<a href="downloads/{_ARCHIVE}.zip" download>{_ARCHIVE}.zip</a> ({size:.0f} MB)'
    return template.replace("<!-- archive -->", link).replace("<!-- start -->", _START)


def offer(stem: str) -> str:
    """The line of links under a notebook's title."""
    return (
        f'<p class="downloads">Download <a href="../downloads/{stem}.ipynb" download>this notebook'
        f'</a>, its <a href="../downloads/{stem}_student.ipynb" download>student copy</a>, or '
        '<a href="../run.html">all that you need to run them</a>.</p>'
    )
