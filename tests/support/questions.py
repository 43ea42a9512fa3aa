"""Answer the reader's questions in every way that it offers."""

import io
from pathlib import Path

import pyinvprop as ip

MOST_QUESTIONS = 8


def readings(source, asked=0, **options):
    """Yield each table that some answers lead to. `source` is a path, or a file's text."""
    assert asked <= MOST_QUESTIONS, options
    try:
        yield ip.read_studies(
            source if isinstance(source, Path) else io.StringIO(source), **options
        )
    except ip.QuestionError as question:
        for answered in question.choices.values():
            assert answered != options
            # A command refuses a second value of such an option.
            kept = question.given.items()
            assert all(answered[name] == was for name, was in kept if isinstance(was, str))
            yield from readings(source, asked + 1, **answered)
    except ip.InputError:
        # Columns can be named wrongly, but any other answer on offer has to work.
        assert options.keys() & {"ai", "arm_column", "decimal", "measure"}, options
