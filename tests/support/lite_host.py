"""Run a workbook's main.py as xlwings Lite would, with only the packages that it asks for.

It is given MAIN, CALLS and PACKAGES, in CPython or in Pyodide, and leaves ANSWERS. xlwings is a
stand-in, because its own code for Office add-ins is not free for every use.
"""

import json
import sys
import types


class OnlyThesePackages:
    def find_spec(self, name, path=None, target=None):
        top = name.partition(".")[0]
        is_standard = top in sys.stdlib_module_names or top.startswith("_")
        if top in ("lzma", "ssl", "sqlite3") or not (is_standard or top in allowed):
            raise ModuleNotFoundError(f"Lite would lack {name}", name=name)


def func(**options):
    def register(function):
        function.__xlfunc__ = options
        return function

    return register


allowed = {"pyinvprop", "dateutil", "pytz", "six", "tzdata", *globals()["PACKAGES"]}
sys.meta_path.insert(0, OnlyThesePackages())
sys.modules["xlwings"] = types.SimpleNamespace(func=func)
if "scipy" not in allowed:
    sys.modules["scipy"] = types.ModuleType("scipy")  # which can be imported, and not used
exec(globals()["MAIN"], main := {})
ANSWERS = json.dumps(
    {
        "functions": [name for name, value in main.items() if hasattr(value, "__xlfunc__")],
        "source": sys.modules["pyinvprop"].__file__,
        "results": [main[name](*arguments) for name, *arguments in globals()["CALLS"]],
    }
)
