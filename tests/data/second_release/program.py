"""A user's program, written against the second release. It must keep working as it stands."""

import pathlib

import cryptrod

here = pathlib.Path(__file__).parent

# Each of these words is the user's own parameter, whatever later releases call by its name.
words = {"treatment": 1, "measures": 1, "origin": 1, "step": 1, "extend": 1}
law = "W * treatment * measures * origin * step * extend"
line = cryptrod.sweep("growth", growth=law, k=[10, 100], t=0.1, **words)
assert line.g_base.dims == ("k",) and (abs(line.g_base - 1) < 1e-3).all()

crypts = cryptrod.sweep("homeostasis", k=[868.056], l="4,7", stability=True, at=[0, 1], self_check=False)
assert (crypts.status == "ok").all() and crypts.g.dims == ("k", "l", "sample")
assert abs(crypts.depth.sel(l=7).item() - 6.6262) < 1e-3 and crypts.depth.attrs["units"] == "L0"

crypt = cryptrod.solve("homeostasis", l=7, samples=11, cell_height=15, threads=1)
assert crypt.sizes["point"] == 11 and round(float(crypt.depth_um)) == 828
assert cryptrod.spectrum(l=4, count=2).sizes["point"] == 2
assert cryptrod.branch("l", 4, to=4.2).l.max() == 4.2
assert cryptrod.history(l=4, cells=[0.1]).s.max() == 4
assert cryptrod.evolve(l=4, t=0.05, injury=(0, 0.5), injury_factor=0.5, samples=3, tol=1e-2).sizes["point"] == 3

tissue = cryptrod.open(here / "tissue.nc")
assert cryptrod.plot(tissue, slice={"delay": 0.1}, x="soft", y="depth").data.startswith(b"\x89PNG")
assert cryptrod.verify(tissue, sample=1).passed

try:
    cryptrod.sweep("homeostasis", sigma_w=-1)
except ValueError as error:
    assert "sigma" in str(error)
else:
    raise AssertionError("a negative width was accepted")
