"""The workbook's named LAMBDAs, spelled as the .xlsx format stores them."""

import re
from collections.abc import Sequence

from pyinvprop.excel.functions.per_study import INVPROP_C, INVPROP_OPT, RR_OPT, RR_YIVI
from pyinvprop.excel.functions.udf import parameters
from pyinvprop.excel.workbook import formulas

FUNCTIONS = (INVPROP_OPT, INVPROP_C, RR_OPT, RR_YIVI)

# Parameters are written @name here. x1, n1 and c would be cells or reserved words to Excel.
_ARM = ("@x_0", "@n_0")
_STUDY = ("@x_1", "@n_1", "@x_2", "@n_2")
_ESTIMATED_ARMS = ("@x_1", "@n_1", "@c_1", "@x_2", "@n_2", "@c_2")


def defined_names() -> dict[str, str]:
    """Return the four functions, and the helpers that they call."""
    one_arm, two_arms = ([f"@{p.name}" for p in parameters(f)] for f in (INVPROP_OPT, RR_OPT))
    shrinkage = (
        f"IF({formulas.impossible(*_ARM)},#NUM!,LET(@p_0,{formulas.plug_in_proportion(*_ARM)},"
        f"@d_1,{formulas.d1('@n_0', '@p_0')},@d_2,{formulas.d2('@n_0', '@p_0')},"
        f"{formulas.theorem_4('@n_0', '@p_0', '@d_1', '@d_2')}))"
    )
    both_c = "LET(@c_1,PYINVPROP_C(@x_1,@n_1),@c_2,PYINVPROP_C(@x_2,@n_2),{})"
    # {0}+ makes an array of a lone error, which some engines would otherwise not stack.
    logs, variances = (f"{{0}}+PYINVPROP_{part}({','.join(two_arms)})" for part in ("YI", "VI"))
    definitions = {
        "INVPROP_OPT": _over_ranges(one_arm, "PYINVPROP_THETA"),
        "INVPROP_C": _over_ranges(one_arm, "PYINVPROP_C"),
        "RR_OPT": _over_ranges(two_arms, "PYINVPROP_RR"),
        "RR_YIVI": _lambda(
            two_arms,
            _if_shapes_match(
                two_arms,
                f"IF(@width=1,HSTACK({logs},{variances}),"
                f"IF(@height=1,VSTACK({logs},{variances}),#VALUE!))",
            ),
        ),
        "PYINVPROP_COUNT": _lambda(["@entry"], formulas.count("@entry")),
        "PYINVPROP_COUNTS": _lambda(
            ["@entries"],
            f"IF({_height('@entries')}*{_width('@entries')}=1,PYINVPROP_COUNT(@entries),"
            "MAP(@entries,LAMBDA(@entry,PYINVPROP_COUNT(@entry))))",
        ),
        "PYINVPROP_C": _lambda(_ARM, shrinkage),
        "PYINVPROP_THETA": _lambda(
            _ARM, f"LET(@c_0,PYINVPROP_C(@x_0,@n_0),{formulas.theta(*_ARM, '@c_0')})"
        ),
        "PYINVPROP_RR": _lambda(_STUDY, both_c.format(formulas.relative_risk(*_ESTIMATED_ARMS))),
        "PYINVPROP_LOG": _lambda(_STUDY, f"LN(PYINVPROP_RR({','.join(_STUDY)}))"),
        "PYINVPROP_VARIANCE": _lambda(_STUDY, both_c.format(formulas.variance(*_ESTIMATED_ARMS))),
        "PYINVPROP_YI": _over_ranges(two_arms, "PYINVPROP_LOG"),
        "PYINVPROP_VI": _over_ranges(two_arms, "PYINVPROP_VARIANCE"),
    }
    return {name: _with_prefixes(formula) for name, formula in definitions.items()}


def _lambda(names: Sequence[str], body: str) -> str:
    return f"LAMBDA({','.join(names)},{body})"


def _height(argument: str) -> str:
    return f"IFERROR(ROWS({argument}),1)"


def _width(argument: str) -> str:
    return f"IFERROR(COLUMNS({argument}),1)"


def _if_shapes_match(arguments: Sequence[str], body: str) -> str:
    """Bind @height and @width, and refuse ranges of different shapes."""
    fits = ",".join(
        f"OR({_height(a)}*{_width(a)}=1,{_height(a)}*{_width(a)}=@height*@width)" for a in arguments
    )
    return (
        f"LET(@height,MAX({','.join(map(_height, arguments))}),"
        f"@width,MAX({','.join(map(_width, arguments))}),IF(AND({fits}),{body},#VALUE!))"
    )


def _over_ranges(arguments: Sequence[str], scalar: str) -> str:
    """Lift a function of single counts to cells and ranges.

    Counts are read before any arithmetic, which would turn a blank into 0. Adding @spread then
    stretches single cells to the ranges' shape, and carries each row's first error.
    """
    read = [f"@read_{index}" for index in range(len(arguments))]
    each = [f"@each_{index}" for index in range(len(arguments))]
    bindings = ",".join(
        f"{name},PYINVPROP_COUNTS({a})" for name, a in zip(read, arguments, strict=True)
    )
    stretched = ",".join(f"@spread+{name}" for name in read)
    call = f"IF(ISERROR({each[0]}),{each[0]},{scalar}({','.join(each)}))"
    body = (
        f"LET({bindings},@spread,{'+'.join(f'0*{name}' for name in read)},"
        f"IF(@height*@width=1,IF(ISERROR(@spread),@spread,{scalar}({','.join(read)})),"
        f"MAP({stretched},{_lambda(each, call)})))"
    )
    return _lambda(arguments, _if_shapes_match(arguments, body))


def _with_prefixes(formula: str) -> str:
    return "=" + re.sub(r"\b(LAMBDA|LET|MAP|HSTACK|VSTACK)\(", r"_xlfn.\1(", formula).replace(
        "@", "_xlpm."
    )
