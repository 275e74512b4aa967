import numpy as np
import pandas as pd
import pytest

from queries.statistics.groups import Groups


@pytest.mark.parametrize("seed", range(20))
def test_groups_are_numbered_as_pandas_numbers_them(seed):
    random = np.random.RandomState(seed)
    kinds = {
        "small": [0, 3, 7],
        "large": [5, 10**12],
        "signed": [-1, 4],
        "text": ["b", None, "a"],
        "real": [0.5, np.nan],
    }
    rows = pd.DataFrame(
        {name: pd.Series(values).sample(50, replace=True, random_state=random).array for name, values in kinds.items()}
    )
    keys = list(random.permutation(list(kinds))[: 1 + seed % 4])
    groups, expected = Groups(*(rows[key] for key in keys)), rows.groupby(keys, dropna=False)
    assert list(groups.of_row) == list(expected.ngroup())
    assert list(groups.sizes) == list(expected.size())
