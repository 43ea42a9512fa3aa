"""Pooling several studies: the measures, the models, and the checks on a result."""
