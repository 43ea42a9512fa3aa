"""Published data sets, read from R's metadat package."""

from functools import cache

from tests.support.r import r_table

_TABLES = {
    "nielweise2007": "with(dat.nielweise2007, data.frame(ai, n1i, ci, n2i))",
    "hahn2001": "with(dat.hahn2001, data.frame(ai, n1i, ci, n2i))",
    "yusuf1985": "with(subset(dat.yusuf1985, table == '6'), data.frame(ai, n1i, ci, n2i))",
    "yusuf1985_all": "with(dat.yusuf1985, data.frame(ai, n1i, ci, n2i))",
    "axfors2021": """with(dat.axfors2021, data.frame(
        ai = hcq_arm_event, n1i = hcq_arm_total,
        ci = control_arm_event, n2i = control_arm_total))""",
    "bcg": "with(dat.bcg, data.frame(ai = tpos, n1i = tpos + tneg, ci = cpos, n2i = cpos + cneg))",
}
NAMES = list(_TABLES)


@cache
def load(name):
    return r_table(f"library(metadat); out <- {_TABLES[name]}")
