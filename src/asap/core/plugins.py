"""Finding the members of a package, so that a new check, tool or engine is one new file."""

from __future__ import annotations

import pkgutil
from importlib import import_module
from typing import Any

from asap.core.errors import unknown_name


def subclasses_in(package: str, base: type) -> list[Any]:
    """The subclasses of `base` that the package's modules define. Its subpackages are not loaded."""
    names = [module.name for module in pkgutil.iter_modules(import_module(package).__path__) if not module.ispkg]
    return [member for name in names for member in _defined_in(f"{package}.{name}", base)]


def subclass_named(package: str, name: str, base: type) -> Any:
    """The subclass of `base` in the package's module of this name. No other is loaded."""
    names = [module.name for module in pkgutil.iter_modules(import_module(package).__path__)]
    if name not in names:
        raise unknown_name(base.__name__.lower(), name, names)
    return _defined_in(f"{package}.{name}", base)[0]


def _defined_in(module: str, base: type) -> list[type]:
    classes = [member for member in vars(import_module(module)).values() if isinstance(member, type)]
    own = [member for member in classes if f"{member.__module__}.".startswith(f"{module}.")]
    return [member for member in own if issubclass(member, base) and member is not base]
