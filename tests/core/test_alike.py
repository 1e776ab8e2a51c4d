from fdrplug._core.messages import Message, Parameter
from fdrplug._core.plot_data import SuspectNames, suspect_names
from fdrplug._run.alike import gathered


def test_messages_that_differ_in_one_number_are_said_once():
    def left(count):
        return Message(f"Only {count} left, at 5% or 2 more. Set ", Parameter("alpha"), ".", code="few")

    (one,) = gathered({left("1,200 cells"): "B, T", left("1 cell"): "NK", left("30 cells"): "DC"})
    assert one == "NK (1); DC (30); B, T (1,200): Only 1 to 1,200 cells left, at 5% or 2 more. Set `alpha`."
    assert (one.code, one.parameters) == ("few", ["alpha"])


def test_others_stay_apart():
    sources = {
        Message("It has 1 of 2 rows.", code="a"): "x",
        Message("It has 3 of 4 rows.", code="a"): "y",
        Message("See ", SuspectNames.of(["mouse 1 a"]), ".", code="b"): "x",
        Message("See ", SuspectNames.of(["mouse 2 a"]), ".", code="b"): "y",
        Message("All have 2 rows.", code="c"): "",
        Message("All have 3 rows.", code="c"): "y",
    }
    said = gathered(sources)
    assert said == [f"{where}: {text}" if where else text for text, where in sources.items()]
    assert suspect_names(said) == {"mouse 1 a", "mouse 2 a"}
