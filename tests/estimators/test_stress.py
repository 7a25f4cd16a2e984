import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import constants

from skcensor import Arrhenius, InversePower


@pytest.mark.parametrize("unit", ["celsius", "kelvin", "fahrenheit"])
def test_arrhenius_is_one_over_kt(unit):
    temperature = constants.convert_temperature(400, "kelvin", unit)
    expected = constants.eV / (constants.k * 400)
    assert_allclose(Arrhenius(unit).transform([[temperature]]), [[expected]], rtol=1e-7)


def test_columns_keep_their_names():
    stress = pd.DataFrame({"volts": [1, 10], "load": [100, 1]})
    logs = InversePower().set_output(transform="pandas").fit_transform(stress)
    assert logs.columns.tolist() == ["volts", "load"]
    assert_allclose(logs / 2.302585092994046, [[0, 2], [1, 0]])


@pytest.mark.parametrize(
    ("transformer", "message"),
    [
        (Arrhenius(), "absolute zero, -273.15, but row 1, column 0 holds -300"),
        (Arrhenius("C"), "unit must be one of celsius"),
        (InversePower(), "above 0, but row 1, column 0 holds -300"),
    ],
)
def test_impossible_stresses_are_refused(transformer, message):
    for call in (transformer.fit, transformer.transform):
        with pytest.raises(ValueError, match=message):
            call([[20], [-300]])
