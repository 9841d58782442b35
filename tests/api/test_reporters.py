import io

from arlequin_dolfinx.api.reporters import log_lines


def log_of(times):
    """The lines for a task whose steps 0, 1, 2... end at these seconds."""
    stream, now = io.StringIO(), [0.0]
    report = log_lines(stream, clock=lambda: now[0])
    for done, seconds in enumerate(times):
        now[0] = seconds
        report("realizations", done, len(times) - 1)
    return stream.getvalue().splitlines()


def test_a_short_run_logs_nothing():
    assert log_of(range(9)) == []


def test_a_long_run_logs_a_line_in_ten_seconds_with_the_time_left():
    lines = log_of(range(101))
    assert len(lines) == 10
    assert lines[2] == "[0:00:30] realizations: 30 of 100, about 0:01:10 left"


def test_a_slow_first_step_does_not_set_the_pace():
    assert log_of([0, *range(60, 160)])[1].endswith("11 of 100, about 0:01:29 left")


def test_a_solve_shows_its_share_and_the_time_left_within_a_batch():
    stream, now = io.StringIO(), [0.0]
    report = log_lines(stream, clock=lambda: now[0])
    report("samples", 0, 3)
    for now[0] in range(21):
        report("sides", 0, 2)
        report("mixed %", now[0], 100)
    assert (
        stream.getvalue().splitlines()[0]
        == "[0:00:10] samples: 0 of 3; mixed: 10%, about 0:01:30 left"
    )
