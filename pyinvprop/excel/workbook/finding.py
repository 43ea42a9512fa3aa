"""The sentences that open and close the sheet Result."""

from pyinvprop._version import __version__
from pyinvprop.excel.workbook.named_cells import first_that_holds, only_if
from pyinvprop.excel.workbook.phrases import all_that_hold, counted_text, phrase, ratio_text
from pyinvprop.facade.bayes_settings import DEFAULT_PRIORS, GUNHAN

_RESULTS = ("rr", "lower", "upper")


def _per_1000(events: str) -> str:
    """In whole people, unless that would hide a rare event."""
    return f"FIXED({events},MAX(0,1-INT(LOG10({events}*1.005))))"


_CHANCE = first_that_holds(
    {
        "[chance_below_1]>0.999": '"over "&FIXED(99.9,1)',
        "[chance_below_1]<0.001": '"under "&FIXED(0.1,1)',
    },
    "FIXED(100*[chance_below_1],1)",
)
_RELATIVE = phrase(
    "{opening}, the relative risk (RR) of the event with treatment is {rr} ({percent} credible "
    "interval {lower} to {upper}). The probability that the event is rarer with treatment is "
    "{chance}%.",
    chance=_CHANCE,
    **{name: ratio_text(f"[bayes_{name}]") for name in _RESULTS},
)
_ABSOLUTE = first_that_holds(
    {
        "[control_per_1000]=0": phrase(
            "Nobody in the control arms had the event, so this cannot be given per 1,000 people."
        ),
        "[control_per_1000]*[bayes_upper]>1000": phrase(
            "It is not given per 1,000 people, because at the control arms' risk the upper limit "
            "would be more than everybody."
        ),
    },
    phrase(
        "Where {control} in 1,000 people have the event, as in the control arms, about {rr} would "
        "with treatment (from {lower} to {upper}).",
        control=_per_1000("[control_per_1000]"),
        **{name: _per_1000(f"[control_per_1000]*[bayes_{name}]") for name in _RESULTS},
    ),
)
_PRIORS_ARE_USUAL = "AND([effect_sd]={},[tau_scale]={})".format(*DEFAULT_PRIORS)
_METHODS_TEXT = phrase(
    "We pooled the relative risk from {studies} in a Bayesian random-effects model of the raw "
    "counts, using each study's profile likelihood and no continuity correction. The priors were "
    "normal with mean 0 and SD {effect_sd} for the mean log relative risk, and half-normal with "
    "scale {tau_scale} for the between-study SD (τ){source}. We give the posterior median with "
    "central {percent} credible and prediction intervals, found by numerical integration in the "
    f"workbook of pyinvprop {__version__}.",
    studies=counted_text("[k]", "study", "studies"),
    source=f'IF({_PRIORS_ARE_USUAL},", as proposed for the odds ratio ({GUNHAN.short})","")',
)
_FURTHER_METHODS = {
    "[k]>[informing]": phrase(
        "{studies} with no events in either arm did not affect the estimate.",
        studies=f'"The "&{counted_text("([k]-[informing])", "study", "studies")}',
    ),
    "AND([control_per_1000]>0,[control_per_1000]*[bayes_upper]<=1000)": phrase(
        "Events per 1,000 are at the risk of all control arms together."
    ),
}

SENTENCES = {
    **only_if(
        "[can_pool]",
        {
            "control_per_1000": "1000*[events_2]/[people_2]",
            "opening": phrase(
                "In {studies} of {people}, with {events}",
                studies=counted_text("[k]", "study", "studies"),
                people=counted_text("([people_1]+[people_2])", "person", "people"),
                events=counted_text("([events_1]+[events_2])", "event", "events"),
            ),
        },
    ),
    "finding": first_that_holds(
        {
            "NOT([can_pool])": '"There is no result yet."',
            "NOT([has_events])": phrase("{opening}, there is nothing to compare the arms by."),
            "NOT([has_bayes])": phrase("{opening}, this sheet has no Bayesian result to give."),
        },
        f'{_RELATIVE}&" "&{_ABSOLUTE}',
    ),
    **only_if(
        "[has_bayes]", {"methods": all_that_hold({"TRUE": _METHODS_TEXT} | _FURTHER_METHODS)}
    ),
    "reference": f'IF([has_bayes],IF({_PRIORS_ARE_USUAL},{phrase(GUNHAN.full)},""),"")',
}
