"""Print a checkout's public names, signatures, flags and notebook parameters, as JSON.

Run it at the root of a release, and keep the result in a folder named after that commit:

    PYTHONPATH=. python surface.py paperlib bondmdp > surface.json
"""

import ast
import importlib
import inspect
import json
import sys
from pathlib import Path


def parameters(function):
    """Each as [name, kind, whether it has a default]."""
    try:
        found = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return None
    return [[p.name, p.kind.name, p.default is not p.empty] for p in found]


def described(thing, packages):
    if not inspect.isclass(thing):
        return {"parameters": parameters(thing)} if inspect.isfunction(thing) else {}
    ours = [base for base in thing.__mro__ if base.__module__.split(".")[0] in packages]
    members = {}
    for name in sorted({name for base in ours for name in vars(base) if name[0] != "_"}):
        member = inspect.getattr_static(thing, name)
        members[name] = parameters(getattr(thing, name)) if inspect.isfunction(member) else None
    fields = list(getattr(thing, "model_fields", ()))
    return {
        "parameters": None if fields else parameters(thing),
        "members": members,
        "fields": fields,
    }


def names(packages):
    found = {}
    for path in sorted(path for package in packages for path in Path(package).rglob("*.py")):
        parts = [part for part in path.with_suffix("").parts if part != "__init__"]
        if any(part.startswith("_") or part == "source" for part in parts):
            continue
        module = importlib.import_module(".".join(parts))
        own = set(getattr(module, "__all__", ()))
        for node in ast.parse(path.read_bytes()).body:
            targets = getattr(node, "targets", [getattr(node, "target", node)])
            for one in (one for t in targets for one in getattr(t, "elts", [t])):
                if not isinstance(node, ast.For):
                    own.add(getattr(one, "id", getattr(one, "name", "_")))
        found[module.__name__] = {
            name: described(getattr(module, name), packages)
            for name in sorted(own)
            if name[0] != "_"
        }
    return found


def flags(main):
    return {
        name: {p.opts[0]: list(getattr(p.type, "choices", ())) for p in command.params}
        for name, command in main.commands.items()
    }


def notebook_parameters():
    from paperlib.batch.notebooks import all_notebooks, parameter_names, read_notebook

    return {path.stem: parameter_names(read_notebook(path)) for path in all_notebooks()}


if __name__ == "__main__":
    from paperlib.cli import main

    found = {"names": names(sys.argv[1:]), "flags": flags(main), "notebooks": notebook_parameters()}
    for part, entries in found.items():  # a line for each module, command and notebook
        lines = ",\n".join(f"{json.dumps(k)}: {json.dumps(v)}" for k, v in entries.items())
        found[part] = f'"{part}": {{\n{lines}\n}}'
    print("{" + ",\n".join(found.values()) + "}")
