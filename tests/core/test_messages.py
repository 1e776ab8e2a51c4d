import copy
import pickle

import click
import pytest

import fdrplug as fp
from fdrplug._core.messages import Function, Message, Parameter, joined, spelt
from fdrplug.cli._spelling import Flags

ADVICE = Message("Column '--alpha {x}': use ", Parameter("normalize", "none"), " or ", Function("iteb"), code="advice")
COMMAND = click.Command(None, params=[click.Option(["--normalize"]), click.Option(["--block", "blocks"])])


def test_each_face_spells_the_parameters_and_leaves_the_users_text():
    assert ADVICE == "Column '--alpha {x}': use normalize='none' or fp.iteb"
    assert spelt(ADVICE, Flags(COMMAND)) == "Column '--alpha {x}': use --normalize none or fdrplug iteb"


def test_a_message_inside_another_keeps_its_parameters():
    error = fp.InputError("In B cells: ", ADVICE, " with ", *joined(map(Parameter, ["seed", "blocks"]), last=" and "))
    assert (error.code, error.parameters) == ("advice", ["normalize", "seed", "blocks"])
    assert spelt(error.message, Flags(COMMAND)).endswith("fdrplug iteb with `seed` and --block")


@pytest.mark.parametrize("send", [copy.deepcopy, lambda value: pickle.loads(pickle.dumps(value))])
def test_messages_and_errors_survive_the_way_to_a_worker(send):
    for sent in (send(ADVICE), send(fp.InputError(ADVICE)).message):
        assert (sent, sent.code, sent.parameters) == (ADVICE, "advice", ["normalize"])


def test_a_program_may_raise_our_error_with_plain_text():
    assert str(fp.InputError("No data.")) == "No data."
