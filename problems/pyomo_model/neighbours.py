"""The modules beside a model file, kept apart from those of any other model in the process."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.machinery import ModuleSpec
from importlib.util import module_from_spec
from pathlib import Path
from types import ModuleType

import problems


class Neighbours:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._modules: dict[str, ModuleType] = {}
        self._has_problems = (folder / "problems.py").is_file() or any(folder.glob("problems/*.py"))
        self._has_problems &= folder.resolve() != Path(problems.__file__).resolve().parents[1]

    @contextmanager
    def importable(self) -> Iterator[None]:
        """As when Python runs the file, except that no bytecode is left in the user's folder."""
        writes_bytecode, sys.dont_write_bytecode = sys.dont_write_bytecode, True
        sys.path.insert(0, str(self._folder))
        hidden = {name: sys.modules[name] for name in self._modules if name in sys.modules}
        hidden |= self._give_way() if self._has_problems else {}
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

    def _give_way(self) -> dict[str, ModuleType]:
        """The name `problems` is the user's while their code runs. Returns the modules that had it."""
        ours = [name for name in sys.modules if name.partition(".")[0] == "problems"]
        folder = self._folder / "problems"
        if not (folder.with_suffix(".py").is_file() or (folder / "__init__.py").is_file()):
            # Python prefers any true package to a plain folder, wherever it is on the path.
            spec = ModuleSpec("problems", None, is_package=True)
            spec.submodule_search_locations = [str(folder), *problems.__path__]
            self._modules.setdefault("problems", module_from_spec(spec))
        return {name: sys.modules.pop(name) for name in ours}

    def _adopt(self, new: list[str]) -> None:
        own = {name for name in new if "." not in name and self._holds(name)} | set(self._modules)
        self._modules |= {name: sys.modules[name] for name in new if name.partition(".")[0] in own}

    def _holds(self, name: str) -> bool:
        module = sys.modules[name]
        places = [getattr(module, "__file__", None), *getattr(module, "__path__", ())]
        return any(place in (str(self._folder / name), str(self._folder / f"{name}.py")) for place in places)
