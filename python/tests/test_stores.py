"""Stores that were replaced, damaged or saved again."""

import shutil
import tomllib
import warnings
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import cryptrod


def test_a_second_sweep_does_not_change_the_first_ones_numbers():
    right = cryptrod.sweep("homeostasis", l=[3, 4])
    first = cryptrod.sweep("homeostasis", l=[3, 4], out="z.zarr")
    opened = cryptrod.open("z.zarr")
    cryptrod.sweep("homeostasis", l=[3, 4], out="z.zarr")
    np.testing.assert_allclose(opened.g_max, right.g_max, rtol=1e-4)
    cryptrod.sweep("homeostasis", l=[6, 7], out="z.zarr", force=True)
    np.testing.assert_allclose(first.depth, right.depth, rtol=1e-4)
    for name in ("depth", "status"):
        with pytest.raises(OSError, match="has been replaced"):
            opened[name].load()


@pytest.mark.parametrize("array", ["depth", "g"])
def test_the_points_of_a_lost_chunk_are_not_computed(array, command):
    whole = cryptrod.sweep("homeostasis", k=np.geomspace(200, 900, 8), l=[3, 4, 5, 6], at=[0, 1], out="z.zarr")
    sorted(path for path in Path("z.zarr", array, "c").rglob("*") if path.is_file())[3].unlink()
    with pytest.warns(cryptrod.CryptrodWarning, match="has lost the files of"):
        damaged = cryptrod.open("z.zarr")
    lost = xr.open_zarr("z.zarr", chunks=None)[array].isnull().reset_coords(drop=True)
    lost = lost.any("sample") if "sample" in lost.dims else lost
    assert 0 < lost.sum() < 32 and f"{32 - lost.sum().item()} of 32" in command("status z.zarr").stdout
    k, length = np.argwhere(lost.values)[0]
    assert damaged.status.isel(k=k, l=length) == "not_computed"
    assert ((damaged.status == "not_computed") == lost).all()
    xr.testing.assert_equal(damaged[["g_max", "g"]], whole[["g_max", "g"]].where(~lost))


def test_a_joined_result_gets_a_study_of_its_own_values(command):
    law = {"growth": "gain*W", "gain": [0.5, 1]}
    joined = xr.concat([cryptrod.sweep("homeostasis", l=own, **law) for own in ([3, 4], [5, 6])], "l")
    joined.to_netcdf("joined.nc", format="NETCDF3_64BIT")
    with pytest.warns(cryptrod.CryptrodWarning, match="other values of l than its study named"):
        assert tomllib.loads(cryptrod.open("joined.nc").study)["l"] == "3.0,4.0,5.0,6.0"
    assert "other values of l" in command("export joined.nc joined.csv").stderr
    assert cryptrod.sweep(config=next(Path().glob("joined*.toml"))).l.values.tolist() == [3, 4, 5, 6]
    joined.sel(l=[4, 3]).to_netcdf("part.nc", format="NETCDF3_64BIT")
    with warnings.catch_warnings(action="error"):
        cryptrod.open("part.nc")


def test_an_empty_boundary_is_read_from_netcdf(command):
    plane = {"k": [100, 150, 200], "phi": [0.5, 0.55, 0.6]}
    cryptrod.sweep("homeostasis", **plane, out="map.csv")
    with pytest.warns(cryptrod.CryptrodWarning, match="no hopf boundary"):
        cryptrod.boundary("hopf", **plane).to_netcdf("none.nc", format="NETCDF3_64BIT")
    assert cryptrod.open("none.nc").sizes["point"] == 0
    for line in ("plot map.csv --overlay none.nc", "export none.nc none.csv"):
        assert (ran := command(line)).returncode == 0, ran.stderr


def test_the_next_run_clears_up_after_a_killed_one():
    cryptrod.sweep("homeostasis", l=[3, 4], out="other.zarr")
    for name in ("z.zarr.draft-0123456789abcdef", "z.zarr.old-0123456789abcdef", "z.zarr.draft-of-my-paper"):
        shutil.copytree("other.zarr", name)
    cryptrod.sweep("homeostasis", l=[3, 4], out="z.zarr")
    assert sorted(path.name for path in Path().glob("z.*")) == ["z.zarr", "z.zarr.draft-of-my-paper"]


def test_the_study_of_evolve_runs_it_again():
    scenario = {"injury": (0, 0.5), "injury_duration": 0.1, "injury_factor": 2, "perturb": 0.002}
    cryptrod.evolve(l=3, t=0.05, samples=3, out="run.zarr")
    first = cryptrod.evolve(l=3, t=0.2, samples=3, out="run.zarr", **scenario)
    Path("run.toml").write_text(cryptrod.open("run.zarr").study)
    xr.testing.assert_identical(cryptrod.evolve(config="run.toml", samples=3), first)
    assert cryptrod.evolve(config="run.toml", samples=3, t=0.1).t[-1] == 0.1
    assert cryptrod.solve(config="run.toml").l == 3


def test_a_store_that_is_read_whole_is_what_xarray_reads():
    # The last chunks reach past the grid, and the softest crypts are crushed.
    grid = {"k": "log:100:5000:23", "stretchability": [0, 0.001, 0.5], "l": 3, "stability": True, "at": [0.1, 3.5]}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        cryptrod.sweep("homeostasis", out="z.zarr", self_check=False, **grid)
        plain = xr.open_zarr("z.zarr").load()
        plain.to_zarr("packed.zarr", encoding={"depth": {"scale_factor": 0.5, "compressors": None}})
    assert plain.n_unstable.isnull().any() and plain.n_unstable.notnull().any()
    for store in ("z.zarr", "packed.zarr"):
        opened = cryptrod.open(store).load()
        for name in ("depth", "n_unstable", "bimodal", "g", "rho"):
            np.testing.assert_array_equal(opened[name], plain[name], strict=True)
