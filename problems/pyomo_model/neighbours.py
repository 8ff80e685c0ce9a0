"""The modules beside a model file, kept apart from those of any other model in the process."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType


class Neighbours:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._modules: dict[str, ModuleType] = {}

    @contextmanager
    def importable(self) -> Iterator[None]:
        """As when Python runs the file, except that no bytecode is left in the user's folder."""
        writes_bytecode, sys.dont_write_bytecode = sys.dont_write_bytecode, True
        sys.path.insert(0, str(self._folder))
        hidden = {name: sys.modules[name] for name in self._modules if name in sys.modules}
        sys.modules.update(self._modules)
        count = len(sys.modules)
        try:
            yield
        finally:
            if len(sys.modules) > count:
                self._adopt(list(sys.modules)[count:])
            for name in self._modules:
                sys.modules.pop(name, None)
            sys.modules.update(hidden)
            if str(self._folder) in sys.path:
                sys.path.remove(str(self._folder))
            sys.dont_write_bytecode = writes_bytecode

    def _adopt(self, new: list[str]) -> None:
        own = {name for name in new if "." not in name and self._holds(name)} | set(self._modules)
        self._modules |= {name: sys.modules[name] for name in new if name.partition(".")[0] in own}

    def _holds(self, name: str) -> bool:
        module = sys.modules[name]
        places = [getattr(module, "__file__", None), *getattr(module, "__path__", ())]
        return any(place in (str(self._folder / name), str(self._folder / f"{name}.py")) for place in places)
