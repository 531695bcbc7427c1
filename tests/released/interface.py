"""Print every public signature as JSON. Run with a release's `src` on the path, it gives that release's record."""

import inspect
import json
from importlib import import_module
from importlib.util import find_spec


def arguments(function):
    """The names that a call may give by position, in order; then "*" and those that it can only give by name."""
    try:
        found = list(inspect.signature(function).parameters.values())
    except ValueError:  # an exception's class
        return []
    by_position = [p.name for p in found if p.kind in (p.POSITIONAL_ONLY, p.POSITIONAL_OR_KEYWORD)]
    by_name = [p.name for p in found if p.kind == p.KEYWORD_ONLY]
    return [*by_position, "*", *by_name] if by_name else by_position


def signatures():
    found = {}
    for package in filter(find_spec, ("epiaudit", "epiaudit.core")):
        module = import_module(package)
        for name in getattr(module, "__all__", ()):
            public = getattr(module, name)
            if callable(public):
                found[f"{package}:{name}"] = arguments(public)
            for method, function in inspect.getmembers(public, inspect.isfunction) if inspect.isclass(public) else ():
                if not method.startswith("_"):
                    found[f"{package}:{name}.{method}"] = arguments(function)
    return found


if __name__ == "__main__":
    print(json.dumps(signatures(), indent=1))
