from concurrent.futures import ThreadPoolExecutor

import pytest

from netdesign.engines.parallel.threads import for_each


def test_threads_do_each_task_once():
    done = []
    with ThreadPoolExecutor(4) as workers:
        for_each(workers, 5, done.append, range(20_000))
    assert sorted(done) == list(range(20_000))


def test_a_tasks_error_is_not_taken_for_the_end_of_the_tasks():
    with ThreadPoolExecutor(1) as workers, pytest.raises(IndexError):
        for_each(workers, 2, [0].__getitem__, [0, 1])
