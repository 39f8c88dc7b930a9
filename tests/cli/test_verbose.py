"""--verbose tells which search ran and why, on stderr, and changes nothing else."""

import logging

import pytest

from tests.released import surface


@pytest.mark.parametrize(
    "words",
    [
        "solve reactor --objective reliability",
        "sweep reactor --budget 0:20000",
        "schedule skid",
        "bench reactor --solvers dp",
        "simulate compressors --crew 0:1 --runs 20",
    ],
)
def test_the_log_goes_to_stderr_and_only_when_asked_for(cli, words):
    def logged(outcome):
        assert outcome.json
        return [line for line in outcome.err.splitlines() if line.startswith("[")]

    assert logged(cli(*words.split(), "--json", "--verbose"))
    assert logged(cli(*words.split(), "--json")) == []
    assert logging.getLogger("pmopt").level == logging.NOTSET


def test_every_command_that_reads_input_has_the_flag():
    verbose = {flag.split()[0] for flag in surface.flags() if flag.endswith("--verbose")}
    assert {flag.split()[0] for flag in surface.flags()} - verbose == {"examples"}
