"""The meta-analysis in plain formulas: each study's row, then the pooled results."""

from pyinvprop.excel.workbook import bayes_grid, doubts, formulas, input_rules, result_sheet
from pyinvprop.excel.workbook.named_cells import NamedCells, only_if
from pyinvprop.io.template import FIRST_ROW, WORKINGS

STUDY_ROWS = 200
_ARMS = {1: ("[x1]", "[n1]"), 2: ("[x2]", "[n2]")}


def workings() -> NamedCells:
    """Return the sheet. Each study is on the row that it has on the sheet Studies."""
    figures = {
        **input_rules.CHECKED,
        **only_if("[level_is_valid]", {"z": formulas.critical_value("[level]")}),
        **only_if("[can_pool]", _TOTALS | _MANTEL_HAENSZEL_SUMS),
        "has_events": "IF([can_pool],[events_1]+[events_2]>0,FALSE)",
        **only_if("[has_events]", _DERSIMONIAN_LAIRD),
        "has_mh": "IF([can_pool],[mh_top]*[mh_bottom]>0,FALSE)",
        **only_if("[has_mh]", _MANTEL_HAENSZEL),
        **bayes_grid.RESULT_FIGURES,
        **result_sheet.SENTENCES,
        **doubts.DOUBTS,
    }
    columns = {
        **input_rules.COLUMNS,
        **only_if("[is_valid]", _each_study()),
        **only_if("AND([is_valid],[has_events])", _POOLING_TERMS),
        **only_if("AND([is_valid],[has_mh])", _MANTEL_HAENSZEL_Q_TERMS),
        **doubts.columns(),
    }
    return NamedCells(WORKINGS, figures, columns, range(FIRST_ROW, FIRST_ROW + STUDY_ROWS))


def _each_study() -> dict[str, str]:
    columns = {"position": "COUNT([position^])+1"}
    for arm, (x, n) in _ARMS.items():
        p, first, second = (f"[{name}_{arm}]" for name in ("p", "D1", "D2"))
        columns |= {
            f"risk_{arm}": f"{x}/{n}",
            f"p_{arm}": formulas.plug_in_proportion(x, n),
            f"D1_{arm}": formulas.d1(n, p),
            f"D2_{arm}": formulas.d2(n, p),
            f"c_{arm}": formulas.theorem_4(n, p, first, second),
        }
    arms = (*_ARMS[1], "[c_1]", *_ARMS[2], "[c_2]")
    columns |= {"rr": formulas.relative_risk(*arms), "yi": "LN([rr])"}
    columns["vi"] = formulas.variance(*arms)
    for side, counts in {"low": _ARMS[1] + _ARMS[2], "swapped": _ARMS[2] + _ARMS[1]}.items():
        steps = formulas.lowest_ratio(*counts, "[z]", f"[{side}_{{}}]".format)
        columns |= {f"{side}_{step}": formula for step, formula in steps.items()}
    return columns | {"high_limit": formulas.reciprocal("[swapped_limit]")}


def _summary(model: str) -> dict[str, str]:
    """What follows from a model's log RR, its standard error and its Q."""
    log, se, q, df = (f"[{model}_{name}]" for name in ("log", "se", "q", "df"))
    return {
        f"{model}_rr": f"EXP({log})",
        f"{model}_lower": formulas.wald_limit(log, se, "(-[z])"),
        f"{model}_upper": formulas.wald_limit(log, se, "[z]"),
        f"{model}_p": f'IF({se}=0,"",CHIDIST(({log}/{se})^2,1))',
        f"{model}_q_p": f'IF({df}=0,"",CHIDIST({q},{df}))',
        f"{model}_i2": f"IF({q}>{df},100*({q}-{df})/{q},0)",
    }


_TOTALS = {
    **{f"events_{arm}": f'SUMIF([position:],">0",[x{arm}:])' for arm in _ARMS},
    **{f"people_{arm}": f'SUMIF([position:],">0",[n{arm}:])' for arm in _ARMS},
    "is_one_sided": "[events_1]*[events_2]=0",
}
_POOLING_TERMS = {
    "w": "1/[vi]",
    "w_pairs": "[w]*SUM([w^])",
    "wy": "[w]*[yi]",
    "q_term": "[w]*([yi]-[common_log])^2",
    "dl_w": "1/([vi]+[tau2])",
    "dl_wy": "[dl_w]*[yi]",
    "weight": "100*[dl_w]/[dl_total_w]",
    "mh_treated": "[x1]*[n2]/([n1]+[n2])",
    "mh_control": "[x2]*[n1]/([n1]+[n2])",
    "mh_spread": "([x1]*[n1]*([n2]-[x2])+[x2]*[n2]*([n1]-[x1]))/([n1]+[n2])^2",
}
_DERSIMONIAN_LAIRD = {
    "common_log": "SUM([wy:])/SUM([w:])",
    "dl_df": "[k]-1",
    "dl_q": "IF([dl_df]=0,0,SUM([q_term:]))",
    "tau2": "IF([dl_df]=0,0,MAX(0,([dl_q]-[dl_df])*SUM([w:])/(2*SUM([w_pairs:]))))",
    "dl_total_w": "SUM([dl_w:])",
    "dl_log": "SUM([dl_wy:])/[dl_total_w]",
    "dl_se": "SQRT(1/[dl_total_w])",
    **_summary("dl"),
}
_MANTEL_HAENSZEL_SUMS = {"mh_top": "SUM([mh_treated:])", "mh_bottom": "SUM([mh_control:])"}
_MANTEL_HAENSZEL = {
    "mh_log": "LN([mh_top]/[mh_bottom])",
    "mh_se": "SQRT(SUM([mh_spread:])/([mh_top]*[mh_bottom]))",
    "mh_df": "MAX(COUNT([mh_q_term:])-1,0)",
    "mh_q": "IF([mh_df]=0,0,SUM([mh_q_term:]))",
    **_summary("mh"),
}
# As in Python, Q adds 0.5 to tables with a zero cell, and skips those of no events or only events.
_MANTEL_HAENSZEL_Q_TERMS = {
    "half": "IF(MIN([x1],[x2],[n1]-[x1],[n2]-[x2])=0,0.5,0)",
    "half_yi": "LN(([x1]+[half])/([n1]+2*[half])*([n2]+2*[half])/([x2]+[half]))",
    "half_vi": "+".join(
        f"({n}-{x}+[half])/(({x}+[half])*({n}+2*[half]))" for x, n in _ARMS.values()
    ),
    "mh_q_term": 'IF(OR([x1]+[x2]=0,[x1]+[x2]=[n1]+[n2]),"",([half_yi]-[mh_log])^2/[half_vi])',
}
