"""Checks of the text bind an author, and never stop a reader."""

import warnings

import pytest
from repairable.textbook import TextCheck, quoted
from repairable.textbook._text_check import NOTICE, STRICT


def misquoted():
    quoted(2 / 3, "0.668")


def lost_state():
    warnings.warn("a root was not found", RuntimeWarning, stacklevel=1)
    return {}["all sound"]


@pytest.mark.parametrize("failing", [misquoted, lost_state])
def test_a_reader_is_told_once_in_each_run(failing, capsys, recwarn):
    for _ in range(2):
        text_check, later = TextCheck(), []
        text_check(failing)
        text_check(failing)
        text_check(lambda later=later: later.append("ran"))
        assert capsys.readouterr() == (NOTICE + "\n", "") and not later and not recwarn


def test_a_check_that_holds_runs_and_says_nothing(capsys):
    ran = []
    TextCheck()(lambda: ran.append(quoted(2 / 3, "0.667")))
    assert ran and not capsys.readouterr().out


def test_an_author_is_stopped_every_time_and_told_what_to_do(monkeypatch):
    monkeypatch.setenv(STRICT, "1")
    text_check = TextCheck()
    for _ in range(2):
        with pytest.raises(AssertionError, match=r"(?s)expected 0\.668.*make refresh"):
            text_check(misquoted)


def test_a_reader_can_interrupt_a_check():
    def interrupted():
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        TextCheck()(interrupted)
