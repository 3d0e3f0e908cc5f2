"""`adjust`, and the options that take lists."""

import pytest

import blindfix

ROWS = [(1, 2, 1.0, 0.1), (2, "c,d", 2.0, 0.1), (1, "c,d", 3.3, 0.1)]


def test_every_point_gets_its_estimate() -> None:
    result = blindfix.adjust(ROWS, anchors={1: 10})
    assert (result.protocol, result.leader) == ("adjust", "")
    values = {name: value[0] for name, value in result.estimates.items()}
    assert values == pytest.approx({"1": 10, "2": 11.1, "c,d": 13.2})
    assert result.std_dev["2"] == pytest.approx(0.1 * (2 / 3) ** 0.5)
    assert result.fit is not None
    assert result.fit.variance_factor == pytest.approx(3)


def test_the_datum_is_a_list_or_text() -> None:
    assert blindfix.adjust(ROWS, datum=[1.0, "c,d"]).estimates["2"] == pytest.approx([-0.5])
    assert blindfix.adjust(ROWS, datum="1,2").estimates["2"] == pytest.approx([0.55])
    with pytest.raises(blindfix.InputError, match="nobody"):
        blindfix.adjust(ROWS, datum=["nobody"])


@pytest.mark.filterwarnings("error")
def test_several_columns_can_be_ignored() -> None:
    rows = [{"from": "a", "to": "b", "value": 1, "p": p, "q": p} for p in (3, 4)]
    result = blindfix.adjust(rows, columns={"ignore": ["p", "q"]})
    assert result.estimates["b"] == pytest.approx([0.5])
