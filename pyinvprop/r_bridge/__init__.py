"""Run metafor on pyinvprop's effect sizes from Python, through rpy2.

R starts on the first call, not on import. If something is missing, the error says what to run.
"""

from pyinvprop.r_bridge.convert import to_pandas
from pyinvprop.r_bridge.metafor import RmaResult, rma, to_escalc, write_rds
from pyinvprop.r_bridge.session import RError, RWarning

__all__ = ["RError", "RWarning", "RmaResult", "rma", "to_escalc", "to_pandas", "write_rds"]
