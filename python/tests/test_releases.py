import runpy

import cryptrod


def test_a_program_for_the_second_release_still_runs(root):
    runpy.run_path(str(root / "tests/data/second_release/program.py"))


def test_everything_carries_one_version(root, command, crypts):
    version = cryptrod.__version__
    assert command("--version").stdout.split()[-1] == version
    assert f"\nversion: {version}\n" in (root / "CITATION.cff").read_text()
    cryptrod.sweep("growth", t=0.01, out="line.nc")
    labelled = cryptrod.labelled(hours=1, cell=1)
    for result in (crypts, cryptrod.open("line.nc"), cryptrod.spectrum(l=4), cryptrod.verify("line.nc"), labelled):
        assert result.attrs["version"] == version
