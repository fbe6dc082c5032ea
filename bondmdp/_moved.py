"""Where each module of release 0.1 went. An old import gives the same objects as the new one."""

import sys
from importlib import import_module
from importlib.abc import Loader
from importlib.machinery import ModuleSpec
from importlib.util import find_spec as find_new
from types import ModuleType
from typing import Any

# The longest match wins, and the rest of the name is kept. A module that was split has several.
MOVED = {
    "_cash_flows": "methods.cash_flows",
    "audit": "replication.audit",
    "batch": "batch",
    "batch.copies": "publish.copies",
    "book": "publish.site",
    "calibration": "replication.calibration",
    "cli": "cli",
    "cli.curves": "cli.curves cli.advise",
    "cli.market": "cli.market cli.advise",
    "desk": "methods.desk",
    "desk.instruments": "market.instruments",
    "exact": "methods.exact",
    "exhibits": "replication.report",
    "market": "market",
    "market.advise": "advice.trade",
    "market.backtest": "backtest.walk",
    "market.download": "files.download",
    "market.holdings": "files.holdings",
    "market.performance": "backtest.performance",
    "market.read": "files.curves",
    "market.real": "market.study",
    "market.report": "backtest.report",
    "market.text": "market.text backtest.report advice.text",
    "scorecard": "replication.scorecard",
    "solve": "methods.solution",
}


def find_spec(old: str) -> ModuleSpec | None:
    """How to load a name such as "paperlib.market.read"; None if there never was one."""
    name = old.removeprefix("paperlib.")
    keys = [key for key in MOVED if f"{name}.".startswith(f"{key}.")]
    if not keys:
        return None
    key = max(keys, key=len)
    homes = [f"bondmdp.{home}{name[len(key) :]}" for home in MOVED[key].split()]
    if not (spec := find_new(homes[0])):
        return None
    is_package = spec.submodule_search_locations is not None and name in MOVED
    is_package &= "." not in name
    return ModuleSpec(old, _Loader(homes, is_package), is_package=is_package)


class _Loader(Loader):
    def __init__(self, homes: list[str], is_package: bool) -> None:
        self._homes, self._is_package = homes, is_package

    def exec_module(self, module: ModuleType) -> None:
        homes = [import_module(home) for home in self._homes]
        if len(homes) == 1 and not self._is_package:
            sys.modules[module.__name__] = homes[0]
            return

        # A package keeps its old name, so that its modules are looked up in the table too.
        def find(name: str) -> Any:
            if self._is_package and name[0] != "_" and find_spec(f"{module.__name__}.{name}"):
                return import_module(f"{module.__name__}.{name}")
            for home in homes:
                if hasattr(home, name):
                    return getattr(home, name)
            raise AttributeError(f"module {module.__name__!r} has no attribute {name!r}")

        public = [name for home in homes for name in getattr(home, "__all__", vars(home))]
        public = [name for name in public if name[0] != "_"]
        vars(module).update({name: find(name) for name in public})
        vars(module).update(__getattr__=find, __all__=public, __doc__=homes[0].__doc__)
