"""The API reference: the names that each package exports, and the bootstrap."""

import inspect

import bondmdp
import paperlib

_INTRODUCTION = """\
# API reference

Each package exports a few names, and each has a worked example. The notebooks and the manual
import others from the modules that [Architecture](../docs/architecture.md) describes. A name that
starts with an underscore is private, and may change.

```{toctree}
:maxdepth: 2

paperlib
bondmdp
bootstrap
```
"""
_BOOTSTRAP = """\
The bootstrap
=============

.. automodule:: bondmdp.market.bootstrap
"""


def pages() -> dict[str, str]:
    """The text of each page, by file name."""
    found = {"index.md": _INTRODUCTION, "bootstrap.rst": _BOOTSTRAP}
    for package in (paperlib, bondmdp):
        name = package.__name__
        text = f"{name}\n{'=' * len(name)}\n\n.. automodule:: {name}\n   :no-members:\n\n"
        for export in package.__all__:
            thing = getattr(package, export)
            kind = "module" if inspect.ismodule(thing) else type(thing).__name__
            kind = "class" if inspect.isclass(thing) else kind
            text += f".. auto{kind}:: {name}.{export}\n\n"
        found[f"{name}.rst"] = text
    return found
