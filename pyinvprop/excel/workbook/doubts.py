"""The workbook's cautions: a rough stand-in for the checks of `meta/checks.py`.

benchmarks/workbook_caution.py measures how well the two agree.
"""

from pyinvprop.api import bayes_settings as bayes
from pyinvprop.core.constants import RATIO_THAT_MATTERS
from pyinvprop.excel.workbook.named_cells import (
    all_that_hold,
    counted_text,
    first_that_holds,
    only_if,
    phrase,
)
from pyinvprop.io.template import example_rows

_FEW_EVENTS = 3
_TOLERATED = 0.4  # standard errors, as in Python's checks
_MODERATE_TAU2 = 0.1  # in place of the Bayesian model, which doubts any estimate of tau^2


def columns() -> dict[str, str]:
    """Return what the cautions need of each study, and its remark."""
    example = "#".join("|".join(map(str, study)) for study in example_rows())
    counts = ("x1", "n1", "x2", "n2")
    is_sum = ",".join(f"2*[{count}]=SUM([{count}:])" for count in counts)
    key = '&"|"&'.join(f"[{name}]" for name in ("label", *counts))
    same_study = 'SUMPRODUCT(([label:]=[label])*([n1:]=[n1])*([n2:]=[n2]))*IF([label]="",0,1)'
    # Small or round arms are often alike by chance, so there the labels must agree too.
    is_unusual = "AND([x2]>2,[n2]>50,[n2]/5<>INT([n2]/5))"
    same_control = (
        "SUMPRODUCT(([x2:]=[x2])*([n2:]=[n2])*"
        f'((([stem:]=[stem])*IF([label]="",0,1)+IF({is_unusual},1,0))>0))'
    )
    flags = {
        "is_sparse": f"OR(MIN([x1],[x2])<{_FEW_EVENTS},[x1]+[x2]=[n1]+[n2])",
        "is_example": f'ISNUMBER(FIND("#"&{key}&"#","#{example}#"))',
        "is_sum": f"AND([k]>2,[x1]+[x2]>0,{is_sum})",
        "is_repeat": f"MAX({same_study},{same_control})>1",
        "is_misleading": _correction_misleads(),
    }
    terms = {name: f"IF({flag},1,0)" for name, flag in flags.items()}
    terms |= {
        "stem": "TRIM(LEFT([label],6))",
        "other_w": f"1/([vi]+{_MODERATE_TAU2})",
        "other_wy": "[other_w]*[yi]",
    }
    return {**only_if("[is_valid]", terms), "remark": first_that_holds(_REMARKS)}


def _correction_misleads() -> str:
    """As in the core. Arms of up to 2^53 have no ratio of risks beyond e^99."""
    observed = "IF([x1]*[x2]>0,LN([risk_1]/[risk_2]),99*(([x1]>0)-([x2]>0)))"
    same_way, matters = f"IF([yi]<0,-1,1)*{observed}", f"LN({RATIO_THAT_MATTERS})"
    is_created = f"AND(ABS([yi])>{matters},{same_way}<{matters})"
    return f"AND(ABS([yi]-{observed})>{matters},OR({is_created},{same_way}<0))"


_REMARKS = {
    'AND([fault]="",[is_left_out]=1)': '"Left out, because an arm has 0 patients."',
    "NOT([is_valid])": "[fault]",
    "AND([is_example]=1,SUM([is_example:])<[k])": '"This row is left from the example."',
    "[is_sum]=1": '"This row is the sum of all the others."',
    "[is_repeat]=1": '"Another row seems to be this study, or to share its control arm."',
    "[x1]+[x2]=0": '"No events: this RR reflects the arm sizes alone."',
    "[is_misleading]=1": '"The zero correction creates or reverses this difference."',
}
_ABOUT_THE_TABLE = {
    "[has_hidden_rows]": "Some rows are hidden or filtered, and are pooled all the same. To leave "
    "a study out, clear its row.",
    "COUNT([altered_row:])>0": "Row {altered} of Studies was inserted or typed over. Its counts "
    "are pooled, but it does not show their results: copy columns F to N into it from another row.",
    "AND(SUM([is_example:])>0,SUM([is_example:])<[k])": "Rows from the example are pooled with "
    "yours. Clear them.",
    "SUM([is_sum:])>0": "One row is the sum of all the others. If it is a totals row, every "
    "patient is counted twice: clear it.",
    "SUM([is_repeat:])>0": "Some rows seem to be one study, or to share a control arm. Count each "
    "patient once.",
    "SUM([is_left_out:])>0": "A study with an arm of 0 patients is left out.",
}
_PARTS = f"ABS([dl_log]-{{}})>{_TOLERATED}*[dl_se]"
_ABOUT_THE_OTHER_METHODS = {
    "NOT([has_mh])": "The zero correction sets the DerSimonian-Laird result, and Mantel-Haenszel "
    "cannot be estimated.",
    "SUM([is_sparse:])>0": "The data are sparse in {sparse} of {studies}: an arm has fewer than "
    f"{_FEW_EVENTS} events, or everybody had one. DerSimonian-Laird can then be biased.",
    f"IF([has_mh],{_PARTS.format('[mh_log]')},FALSE)": "DerSimonian-Laird and Mantel-Haenszel "
    "differ by enough to matter.",
    _PARTS.format("SUM([other_wy:])/SUM([other_w:])"): "DerSimonian-Laird depends on how much the "
    "studies differ, which is hard to estimate.",
}
_FARTHER_LIMIT = "MAX(ABS([mean_lower_found]),ABS([mean_upper_found]))"
# As in `bayes` itself: the first that holds, for each prior.
_ABOUT_THE_EFFECT = {
    "[is_one_sided]": "No {arm} arm had an event, so the data set no {side} limit. The Bayesian "
    "one comes from the prior for the RR, and the estimate depends on it too. Give the counts with "
    "the result.",
    f"[posterior_sd]>{bayes.PRIOR_DOMINATES}*[effect_sd]": "The data say so little that the prior "
    "for the RR largely sets the limits. Say so with the result.",
    f"{_FARTHER_LIMIT}>{bayes.FAR_INTO_PRIOR}*[effect_sd]": "The effect may be larger than the "
    "prior for the RR expects, which pulls the estimate and its farther limit towards 1. Try a "
    "larger number for that prior.",
}
_ABOUT_TAU = {
    "[informing]=1": "One study with events cannot show how much studies differ, so the prior "
    "for τ sets how much wider the interval is than that study's own. Give both intervals.",
    f"[bayes_tau]>{bayes.FAR_INTO_PRIOR}*[tau_scale]": "The studies differ far more than the "
    "prior for τ expects, so the interval is likely too narrow. Try a larger number for that "
    "prior.",
}
_WHY_NO_BAYES = {
    "NOT([has_events])": "Nobody had the event, so no method can estimate an RR. Report the "
    "counts: 0 of {people_1} treated, and 0 of {people_2} controls.",
    "NOT([priors_are_valid])": f"Each prior must be a number from {bayes.NARROWEST_PRIOR} to "
    f"{bayes.WIDEST_PRIOR}. For a Bayesian result, type the usual ones: "
    + "{} for the RR and {} for τ.".format(*bayes.DEFAULT_PRIORS),
    "NOT([can_run])": f"The Bayesian model takes arms of up to {bayes.LARGEST_ARM:,} people. "
    "Check the totals. If they are right, report the other two results together.",
    "[defies_priors]": "The data lie so far from what the priors expect that this sheet cannot "
    "work out the Bayesian result accurately. Try larger priors, or run the command on the sheet "
    "Result.",
    "TRUE": "This sheet cannot work out the Bayesian result accurately for these data and "
    "settings, so it shows none. The command on the sheet Result gives it.",
}


def _worded(cases: dict[str, str]) -> dict[str, str]:
    values = {
        "altered": "MIN([altered_row:])",
        "sparse": "SUM([is_sparse:])",
        "studies": counted_text("[k]", "study", "studies"),
        "arm": 'IF([events_1]=0,"treated","control")',
        "side": 'IF([events_1]=0,"lower","upper")',
    }
    return {case: phrase(text, **values) for case, text in cases.items()}


DOUBTS = only_if(
    "[can_pool]",
    {
        "table_doubts": all_that_hold(_worded(_ABOUT_THE_TABLE)),
        "other_doubt": f'IF([has_events],{first_that_holds(_worded(_ABOUT_THE_OTHER_METHODS))},"")',
        "effect_doubt": f'IF([has_bayes],{first_that_holds(_worded(_ABOUT_THE_EFFECT))},"")',
        "tau_doubt": f'IF([has_bayes],{first_that_holds(_worded(_ABOUT_TAU))},"")',
        "doubts": all_that_hold(
            {
                '[table_doubts]<>""': "[table_doubts]",
                "NOT([has_bayes])": first_that_holds(_worded(_WHY_NO_BAYES)),
                'AND([has_bayes],[other_doubt]<>"")': phrase(
                    "Report the Bayesian result, and not DerSimonian-Laird."
                ),
                "TRUE": '[other_doubt]&" "&[effect_doubt]&" "&[tau_doubt]',
            }
        ),
        "caution": 'IF([doubts]="","","Caution. "&[doubts])',
    },
)
