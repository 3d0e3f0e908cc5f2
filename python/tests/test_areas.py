import pandas as pd
import pytest

import blindfix


def test_a_column_of_a_frame_splits_it_into_areas() -> None:
    frame = pd.DataFrame(
        [("w", "a", "b", 1.0, 0.1), ("w", "b", "c", 2.0, 0.1), ("e", "a", "c", 3.3, 0.1)],
        columns=["firm", "from", "to", "value", "sigma"],
    )
    result = blindfix.run(frame, anchors={"a": 10}, areas="firm")
    assert result.protocol == "hub"
    assert result.estimates["b"] == pytest.approx([11.1])
    assert result.estimates["c"] == pytest.approx([13.2])
