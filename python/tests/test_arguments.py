from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import cryptrod

K = [500, 1000, 2000]


@pytest.fixture(scope="module")
def expected():
    return cryptrod.sweep("homeostasis", k=K, l=4)


@pytest.mark.parametrize(
    "k",
    [
        tuple(K),
        np.array(K, dtype=np.int16),
        np.array(K, dtype=">f8"),
        np.array(K, dtype=object),
        np.array([2000.0, 0, 1000, 0, 500])[::-2],
        [np.float32(500), np.uint64(1000), Fraction(2000)],
        pd.Series(K, index=[7, 8, 9], dtype="Int64"),
        pd.Index(K),
        xr.DataArray(K),
        dict.fromkeys(K).keys(),
        "500,1000,2000",
    ],
    ids=lambda k: type(k).__name__,
)
def test_an_axis_may_be_any_kind_of_array(expected, k):
    xr.testing.assert_identical(cryptrod.sweep("homeostasis", k=k, l=4), expected)


@pytest.mark.parametrize("length", [4.0, np.int8(4), np.float32(4), np.array(4), xr.DataArray(4.0), "4"], ids=repr)
def test_a_scalar_may_be_any_kind_of_number(expected, length):
    xr.testing.assert_identical(cryptrod.sweep("homeostasis", k=K, l=length, stability=np.False_), expected)


def test_every_array_is_a_dimension_and_keeps_its_digits():
    k = np.geomspace(100, 1000, 3)
    found = cryptrod.sweep("homeostasis", l=[4], k=k, law=["linear"], growth=None, at=[1])
    assert found.depth.dims == ("k", "l", "law") and found.g.dims == ("k", "l", "law", "sample")
    assert list(found.k.values) == list(k)


@pytest.mark.parametrize(
    "points",
    [
        {"k": K, "l": 4},
        pd.DataFrame({"K": K, "l": 4, "law": pd.Categorical(["saturating"] * 3)}),
        pd.DataFrame({"k": K, "l": 4}).set_index("k"),
        np.array([(k, 4) for k in K], dtype=[("k", "i4"), ("l", "f4")]),
        [{"k": k, "l": 4} for k in K],
    ],
    ids=lambda points: type(points).__name__,
)
def test_points_may_be_any_kind_of_table(expected, points):
    found = cryptrod.sweep("homeostasis", points=points)
    assert found.depth.dims == ("point",)
    np.testing.assert_allclose(found.depth, expected.depth, rtol=1e-4)


def test_a_frame_keeps_its_index_and_its_labels():
    with pytest.warns(cryptrod.CryptrodWarning, match="'mouse id' sets no parameter"):
        found = cryptrod.sweep("growth", points=pd.DataFrame({"k": [1, 2], "mouse id": ["a", None]}, index=[5, 3]))
    assert found.mouse_id.sel(point=5) == "a" and found.mouse_id.sel(point=3) == ""


def test_a_typed_law_takes_its_parameters_as_keywords(expected):
    law = "W*(1 - bmp*s/l) + phi*tanh(min(n - n_star, 0))"
    found = cryptrod.sweep("homeostasis", growth=law, bmp=[0, 0.5], k=K, l=4)
    np.testing.assert_allclose(found.depth.sel(bmp=0), expected.depth, rtol=2e-4)
    assert found.law == "typed" and (found.sloughing_rate.diff("bmp") != 0).all()
    assert cryptrod.sweep("growth", growth="out*W", param={"out": [1, 2]}).g_base.values == pytest.approx([1, 2])


S = np.linspace(0, 4, 101)
W = np.exp(-((S / 0.24) ** 2))


@pytest.mark.parametrize(
    "wnt", [(S, W), np.column_stack([S, W]), pd.Series(W, S), pd.DataFrame({"s": S, "W": W})], ids=type
)
def test_a_signal_may_be_arrays(expected, wnt):
    found = cryptrod.sweep("homeostasis", k=K, l=4, wnt=wnt, sigma_w=1)
    np.testing.assert_allclose(found.sloughing_rate, expected.sloughing_rate, atol=1e-3)


@pytest.mark.parametrize(
    ("keywords", "start"),
    [
        ({"sigma_w": -1}, "sigma_w=-1, but must be a number from"),
        ({"l": [0.5, 2]}, "l=0.5, but must be greater than half_width="),
        ({"t": 3}, "t= is not a parameter of homeostasis"),
        ({"law": "treshold"}, "law='treshold', but each value must be one of"),
        ({"growth": "W*bnp"}, "in the growth law"),
        ({"tol": 0.5}, "tol=5e-1, but"),
        ({"at": [-1, 2]}, "at= has -1"),
        ({"out": "map.txt"}, "out=map.txt, but must end in"),
        ({"threads": 0}, "threads=0, but must be a whole number from 1"),
        ({"backend": "cuda"}, "backend='cuda', but must be one of"),
        ({"shard": (0, 2)}, "shard= needs a store that all shards share; give out= a .zarr"),
    ],
    ids=str,
)
def test_bad_input_is_refused_in_the_terms_of_keywords(keywords, start):
    with pytest.raises(ValueError) as refusal:
        cryptrod.sweep("homeostasis", **keywords)
    assert str(refusal.value).startswith(start) and "--" not in str(refusal.value)


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        ({"sigmaw": 1}, "did you mean sigma_w"),
        ({"growth": "W*bmp", "bmp": 1, "noggin": 2}, "no keyword noggin"),
        ({"k": []}, "k is empty"),
        ({"k": [1, np.nan]}, "finite"),
        ({"k": pd.Series([1, None], dtype="Int64")}, "finite"),
        ({"k": np.ma.array([1, 2], mask=[0, 1])}, "finite"),
        ({"k": np.ones((2, 2))}, "as points"),
        ({"k": [1, [2, 3]]}, "not a list of numbers"),
        ({"k": True}, "not a finite number"),
        ({"k": 1j}, "must be a number"),
        ({"k": object()}, "must be a number"),
        ({"mode": [1, 1.5]}, "whole number"),
        ({"points": {"k": [1, 2], "phi": [1, 2, 3]}}, "k has 2 values and phi has 3"),
        ({"points": {"k": [1, -2]}}, "row 2: k=-2"),
        ({"points": {"k": ["1", "two"]}}, "row 2: k is 'two'"),
        ({"points": {"k": [1], "phy": [1]}}, "did you mean phi"),
        ({"points": 3}, "DataFrame"),
        ({"wnt": [1, 2, 3]}, "shape"),
        ({"k": "lin:1:2:30000", "phi": "lin:0:1:30000"}, "limit in memory"),
    ],
    ids=lambda case: case if isinstance(case, str) else "",
)
def test_what_only_python_can_say_is_refused_too(keywords, cause):
    with pytest.raises(ValueError, match=cause):
        cryptrod.sweep("homeostasis", **keywords)


def test_history_takes_ranges(command):
    assert sorted(set(cryptrod.history(times="lin:0:2:3").t.values)) == [0, 1, 2]
    ranged, listed = (command(f"history --cells {cells}") for cells in ("lin:1:3:3", "1,2,3"))
    assert ranged.returncode == 0 and ranged.stdout == listed.stdout


def test_a_growth_time_that_alone_moves_rho_says_so(recwarn):
    for others in ({"rho": 10}, {"relaxation_time": 1.2}):
        cryptrod.sweep("homeostasis", l=4, growth_time=12, **others)
    assert not recwarn
    with pytest.warns(cryptrod.CryptrodWarning, match="also moves rho"):
        assert cryptrod.sweep("homeostasis", l=4, growth_time=12).rho == 5
