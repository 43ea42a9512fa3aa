"""Valid counts for property tests, weighted towards small arms and zero cells."""

from hypothesis import strategies as st

totals = st.one_of(st.integers(1, 12), st.integers(1, 400), st.integers(1, 10**15))


@st.composite
def arms(draw, totals=totals):
    n = draw(totals)
    return draw(st.one_of(st.sampled_from([0, 1, n - 1, n]), st.integers(0, n))), n


def tables(totals=totals):
    return st.tuples(arms(totals), arms(totals)).map(lambda pair: (*pair[0], *pair[1]))
