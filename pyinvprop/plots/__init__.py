"""The forest plot, the sensitivity plot and the figures of the paper."""
