"""Plain xarray finds the numbers of a CSV in the stores of the same sweep, and cryptrod reads what xarray saves."""

import csv
import io
import math
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import xarray as xr

POINTS = Path(__file__).resolve().parents[2] / "tests" / "data" / "homeostasis_modes.csv"
SWEEPS = {
    "grid": ["growth", "--k", "log:1:1e4:5", "--phi", "lin:0:3:7", "--law", "linear,threshold"],
    "stability": ["homeostasis", "--stability", "--k", "500,2000", "--phi", "0.2,0.75", "--l", "4,7"],
    "states": ["homeostasis", "--all-states", "--l", "1.555,4", "--profiles", "5"],
    "list": ["homeostasis", "--points", str(POINTS)],
}


def read_rows(path: Path) -> list[dict[str, str]]:
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


def number(array: xr.DataArray, cell: str) -> float:
    """What a store should hold for a cell of the CSV."""
    meanings = array.attrs.get("flag_meanings", "").split()
    if cell in meanings:
        return float(array.attrs["flag_values"][meanings.index(cell)])
    return float(cell or "nan")


def check_rows(store: xr.Dataset, rows: list[dict[str, str]]) -> None:
    assert rows, "the CSV is empty"
    for place, row in enumerate(rows):
        axes = {str(name): number(store[name], row[str(name)]) for name in store.indexes}
        found = store.sel(axes).isel(point=place, sample=place % store.sizes.get("sample", 1), missing_dims="ignore")
        for name, cell in row.items():
            stored, expected = float(found[name]), number(store[name], cell)
            assert stored == expected or (math.isnan(stored) and math.isnan(expected)), (name, row, stored)


@pytest.mark.parametrize("flags", SWEEPS.values(), ids=SWEEPS)
def test_both_stores_hold_the_numbers_of_the_csv(flags):
    stem = Path("map")
    for extension in (".csv", ".zarr", ".nc"):
        run("sweep", *flags, "--backend", "cpu", "--threads", "1", "--out", stem.with_suffix(extension))
    rows = read_rows(stem.with_suffix(".csv"))
    assert all(row["status"] == "ok" for row in rows)
    for store in (xr.open_zarr(stem.with_suffix(".zarr")).load(), xr.load_dataset(stem.with_suffix(".nc"))):
        assert f'job = "{flags[0]}"' in store.attrs["study"]
        assert store.attrs["format_version"] == 1 and store.attrs["adapter"]
        assert int((store.status == number(store.status, "ok")).sum()) == len(rows)
        check_rows(store, rows)
        if "--profiles" in flags:
            check_rows(store, read_rows(stem.with_suffix(".profiles.csv")))
        if "--stability" in flags:
            store.sigma_re.sel(l=7).plot()


def run(*arguments: str | Path, code: int = 0) -> str:
    """Standard output, or standard error if the command is to fail."""
    done = subprocess.run([sys.executable, "-m", "cryptrod", *arguments], capture_output=True, text=True, check=False)
    assert done.returncode == code, (arguments, done.stderr)
    return done.stderr if code else done.stdout


def check_export(path: Path, expected: xr.Dataset, accuracy: float = 0.0) -> None:
    """cryptrod must read from `path` what `expected` holds."""
    assert " is complete" in run("status", path)
    rows = list(csv.DictReader(io.StringIO(run("export", path, "-"))))
    assert len(rows) == expected.depth.size, path
    for name, array in [*expected.data_vars.items(), *expected.coords.items()]:
        values = array.broadcast_like(expected.depth).transpose(*expected.depth.dims).values.flat
        for row, value in zip(rows, values, strict=True):
            cell = row[str(name)]
            if isinstance(value, str):
                assert cell == value, (path, name, cell, value)
            else:
                found = number(array, cell)
                assert abs(found - value) <= accuracy or (math.isnan(found) and math.isnan(value)), (path, name, cell)


def test_what_xarray_saves_is_read_again(tmp_path):
    store = tmp_path / "saved.zarr"
    sweep = ["sweep", "homeostasis", "--k", "log:100:2000:12", "--l", "3,4,5,6,7", "--backend", "cpu", "--out"]
    run(*sweep, store)
    crypts = xr.open_zarr(store).load()
    assert crypts.attrs["complete"]
    parts = {
        "whole": crypts,
        "sliced": crypts.isel(k=slice(1, 9, 2)),
        "reversed": crypts.isel(k=slice(None, None, -1)),
        "selected": crypts.sel(l=7),
        "turned": crypts.transpose("l", "k"),
        "some": crypts[["depth", "status"]],
        "compressed": crypts.drop_encoding(),
    }
    for name, part in parts.items():
        part.to_zarr(tmp_path / f"{name}.zarr")
        part.to_netcdf(tmp_path / f"{name}.nc", format="NETCDF3_64BIT")
        check_export(tmp_path / f"{name}.zarr", part)
        check_export(tmp_path / f"{name}.nc", part)
    for name in ("sliced", "reversed", "compressed"):
        assert "another program" in run(*sweep, tmp_path / f"{name}.zarr", code=2)

    crypts.to_netcdf(tmp_path / "hdf5.nc", engine="netcdf4")
    assert "NETCDF3_64BIT" in run("export", tmp_path / "hdf5.nc", "-", code=2)
    crypts.to_netcdf(tmp_path / "records.nc", format="NETCDF3_CLASSIC", unlimited_dims=["k"])
    check_export(tmp_path / "records.nc", crypts)
    packing = {
        "depth": {"dtype": "int32", "scale_factor": 1e-6, "_FillValue": -1},
        "g_max": {"dtype": "int16", "scale_factor": 2e-5, "add_offset": 0.5, "_FillValue": -32768},
        "g_base": {"dtype": "float32"},
        "fold_l": {"_FillValue": -9999.0},
    }
    crypts.to_netcdf(tmp_path / "packed.nc", format="NETCDF3_64BIT", encoding=packing)
    crypts.to_zarr(tmp_path / "packed.zarr", encoding=packing)
    for name in ("packed.nc", "packed.zarr"):
        check_export(tmp_path / name, crypts, accuracy=2e-5)

    # A variable is added with the whole dataset, or alone, which also wipes the store's attributes.
    with_ratio = crypts.assign(ratio=crypts.depth / crypts.l)
    for name, addition in {"beside": with_ratio, "alone": with_ratio.ratio.to_dataset()}.items():
        copy = shutil.copytree(store, tmp_path / f"{name}.zarr")
        addition.to_zarr(copy, mode="a")
        for _ in range(2):
            check_export(copy, crypts)
            written = (copy / "status" / "c" / "0" / "0").stat().st_mtime_ns
            run(*sweep, copy)
            assert (copy / "status" / "c" / "0" / "0").stat().st_mtime_ns == written, "a chunk was solved again"
            assert xr.open_zarr(copy).ratio.equals(with_ratio.ratio)

    run(*sweep, tmp_path / "half.zarr", "--shard", "0/2")
    xr.open_zarr(tmp_path / "half.zarr").load().to_zarr(tmp_path / "half again.zarr")
    assert "unfinished" in run("export", tmp_path / "half again.zarr", "-", code=1)
    run(*sweep, tmp_path / "half again.zarr")
    check_export(tmp_path / "half again.zarr", xr.open_zarr(tmp_path / "half again.zarr").load())


def test_labels_survive_xarray(tmp_path):
    (tmp_path / "mice.csv").write_text("mouse,l\n007,3\nMäuschen,4\n", encoding="utf-8")
    for name in ("mice.zarr", "mice.nc"):
        run("sweep", "homeostasis", "--points", tmp_path / "mice.csv", "--out", tmp_path / name)
        mice = xr.load_dataset(tmp_path / name, engine="zarr" if name.endswith("zarr") else "netcdf4")
        assert list(mice.mouse.values) == ["007", "Mäuschen"]
        mice.drop_encoding().to_zarr(tmp_path / f"{name}.zarr")
        mice.to_netcdf(tmp_path / f"{name}.nc", format="NETCDF3_64BIT")
        for copy in (f"{name}.zarr", f"{name}.nc"):
            check_export(tmp_path / copy, mice)
