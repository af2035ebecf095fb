"""`cryptrod explore`, in a real browser and on a bare socket."""

import http.client
import io
import os
import re
import shlex
import shutil
import subprocess
import sys
import time
from contextlib import ExitStack
from pathlib import Path
from urllib.parse import parse_qsl, urlsplit

import pandas as pd
import pytest
from playwright.sync_api import expect, sync_playwright

import cryptrod

MAP = "sweep homeostasis --stability --k log:100:5000:12 --phi lin:0:1.5:11 --l 4,7 --out map.zarr"
expect.set_options(timeout=60_000)


@pytest.fixture(scope="module")
def browser():
    found = [path for name in ("chromium", "google-chrome", "chromium-browser") if (path := shutil.which(name))]
    assert found, "run scripts/install-chromium.sh"
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=found[0])


@pytest.fixture
def serve(command):
    """Runs a command, and returns the address of a server for its result."""
    with ExitStack() as servers:

        def start(line=None, *flags):
            assert line is None or command(line).returncode == 0
            arguments = [sys.executable, "-m", "cryptrod", "explore", "--no-open", *flags, *(line or "").split()[-1:]]
            server = servers.enter_context(subprocess.Popen(arguments, stdout=subprocess.PIPE, text=True))
            servers.callback(stop, server)
            start.process = server
            return server.stdout.readline().strip()

        def stop(server):
            early_exit = server.poll()
            server.kill()
            assert early_exit is None

        yield start


@pytest.fixture
def page(browser, serve):
    """It asks for `serve` so as to close first: a server that stops under a pending request is a console error."""
    context = browser.new_context(
        viewport={"width": 1440, "height": 860}, permissions=["clipboard-read", "clipboard-write"]
    )
    page, complaints = context.new_page(), []
    page.on("console", lambda message: complaints.append(message.text))
    page.on("pageerror", lambda error: complaints.append(str(error)))
    yield page
    context.close()
    assert complaints == []


def settle(page):
    """Waits for both panes and for the address, and returns what the address holds."""
    for pane in ("map", "crypt"):
        expect(page.locator(f"#{pane}-pane")).to_have_attribute("aria-busy", "false")
    # The page's timers fire in order, so this one follows that of the address however slow the machine is.
    fragment = page.evaluate("new Promise((done) => setTimeout(() => done(location.hash.slice(1)), 250))")
    return dict(parse_qsl(fragment))


def pixel(page, across, up):
    box = page.locator("#map").bounding_box()
    return box["x"] + across * box["width"], box["y"] + (1 - up) * box["height"]


def shown(page, name):
    return float(page.locator(f"#result-{name}").inner_text().replace("\N{MINUS SIGN}", "-"))


def assert_shows(page, **parameters):
    """The page has the numbers of the crypt at the point in its address."""
    k, phi = map(float, settle(page)["point"].split(","))
    crypt = cryptrod.solve("homeostasis", k=k, phi=phi, stability=True, backend="reference", **parameters)
    for name in ("depth", "sloughing_rate", "g_base", "sigma_re", "n_unstable"):
        assert shown(page, name) == pytest.approx(float(crypt[name]), rel=1e-3, abs=1e-4), name
    return k, phi


def enter(page, box, text):
    page.locator(f"#{box}").fill(text)
    page.locator(f"#{box}").press("Enter")


def copied(page, pane, kind):
    page.locator(f"#{pane}-actions").get_by_text(f"Copy {kind}").click()
    return page.evaluate("navigator.clipboard.readText()")


def saved(page, pane, kind):
    """The first of the files that a button saves. They all land in `saved`."""
    downloads = []
    note = downloads.append
    page.on("download", listener := lambda download: note(download))
    page.locator(f"#{pane}-actions").get_by_text(f"Save {kind}").click()
    for _ in range(3000):
        if len(downloads) < (2 if kind == "CSV" else 1):
            page.wait_for_timeout(20)
    page.remove_listener("download", listener)
    for download in downloads:
        download.save_as(Path("saved", download.suggested_filename))
    return next(Path("saved").glob(f"{downloads[0].suggested_filename.split('.')[0]}.{kind.lower()}"))


def run_shell(line):
    """The installed command starts without xarray, so this is quick."""
    assert line.startswith("cryptrod ")
    return subprocess.run([sys.executable, "-m", *shlex.split(line)], check=True, capture_output=True, text=True)


def run_python(program):
    *imports, call = program.splitlines()
    exec("\n".join(imports), scope := {})
    return eval(call, scope)


def assert_hands_over_its_crypt(page):
    """The copied command, the copied Python and the saved profile are the crypt on the page."""
    settle(page)
    on_page = {name: shown(page, name) for name in page.locator("#results dt").all_inner_texts() if name != "regime"}
    crypt, run = run_python(copied(page, "crypt", "Python")), run_shell(copied(page, "crypt", "command"))
    printed = dict(line.split() for line in run.stderr.splitlines() if line.startswith("  "))
    assert len(on_page) > 3
    for name, value in on_page.items():
        assert float(crypt[name]) == pytest.approx(value, rel=2e-3, abs=2e-3), name
        assert float(printed[name]) == pytest.approx(value, rel=2e-3, abs=6e-3), name
    profile = pd.read_csv(saved(page, "crypt", "CSV"))
    pd.testing.assert_frame_equal(profile, pd.read_csv(io.StringIO(run.stdout)))
    assert profile.g.to_numpy() == pytest.approx(crypt.g.values)
    return crypt


def assert_hands_over_its_map(page):
    """The saved rows pass `verify`, and are those that the copied command and the copied Python compute or draw."""
    settle(page)
    path = saved(page, "map", "CSV")
    rows = pd.read_csv(path)
    assert len(rows) == int(page.locator("#map").get_attribute("data-points"))
    assert cryptrod.verify(path, sample=1).passed
    before = {file: file.stat().st_mtime_ns for file in Path().iterdir() if file.is_file()}
    line = copied(page, "map", "command")
    run_shell(line)
    assert before == {file: file.stat().st_mtime_ns for file in before}, "the command wrote over a file"
    result, out = run_python(copied(page, "map", "Python")), Path(re.search(r"--out (\S+)", line)[1])
    if isinstance(result, cryptrod.Picture):
        assert result.data == out.read_bytes() == saved(page, "map", "PNG").read_bytes()
    else:
        again = pd.read_csv(out)
        assert list(again.columns) == list(rows.columns)
        name = "g_base" if "g_base" in rows else "depth"
        for numbers in (again[name].to_numpy(), result[name].values.ravel()):
            assert numbers == pytest.approx(rows[name].to_numpy(), abs=2e-3, nan_ok=True)
    return rows


def test_a_click_a_drag_and_the_keys_show_the_crypt_that_solve_gives(page, serve):
    page.goto(serve(MAP))
    settle(page)
    expect(page.locator("#map")).to_have_attribute("data-points", "132")
    page.mouse.click(*pixel(page, 0.97, 0.03))
    assert assert_shows(page) == (5000, 0)
    expect(page.locator("#verdict")).to_have_text("oscillates")
    expect(page.locator("#tooltip")).to_contain_text("k = 5000")
    page.mouse.down()
    page.mouse.move(*pixel(page, 0.03, 0.5), steps=20)
    page.mouse.up()
    assert assert_shows(page) == (100, 0.75)
    expect(page.locator("#verdict")).to_have_text("stable")
    page.keyboard.press("ArrowUp")
    assert assert_shows(page) == pytest.approx((100, 0.9))


def test_a_zoom_is_computed_afresh_and_the_address_holds_it(page, serve):
    page.goto(serve(MAP))
    settle(page)
    page.locator("#color").select_option("depth")
    page.keyboard.down("Shift")
    page.mouse.move(*pixel(page, 0.5, 0.4))
    page.mouse.down()
    page.mouse.move(*pixel(page, 0.7, 0.6))
    page.mouse.up()
    page.keyboard.up("Shift")
    expect(page.locator("#map")).to_have_attribute("data-points", "40000")
    page.mouse.click(*pixel(page, 0.5, 0.5))
    k, phi = assert_shows(page)
    address, depth = settle(page), shown(page, "depth")
    left, right, bottom, top = map(float, address["window"].split(","))
    assert 600 < left < k < right < 2000 and 0.5 < bottom < phi < top < 1
    page.reload()
    assert settle(page) == address and shown(page, "depth") == depth
    expect(page.locator("#color")).to_have_value("depth")


def test_sliders_choose_a_slice_or_leave_the_file(page, serve):
    page.goto(serve(MAP))
    settle(page)
    page.mouse.click(*pixel(page, 0.6, 0.5))
    page.locator("#slide-l").press("Home")
    assert_shows(page, l=4)
    expect(page.locator("#progress")).to_contain_text("from the file")
    page.locator("#slide-rho").press("PageUp")
    rho = float(settle(page)["set.rho"])
    assert rho > 10
    assert_shows(page, l=4, rho=rho)
    expect(page.locator("#progress")).to_contain_text("computed")


def test_a_bad_law_is_explained_as_text_and_a_good_one_is_solved(page, serve):
    page.goto(serve())
    expect(page.locator("#map")).to_have_attribute("data-points", re.compile(r"\d"))
    page.locator("#growth").fill("W + <img src=x>")
    page.locator("#growth").press("Enter")
    expect(page.locator("#law-error")).to_contain_text("<img src=x>")
    assert page.locator("img").count() == 0
    law = "W / (1 + bmp * s) + phi * tanh(n / 10)"
    page.locator("#growth").fill(law)
    page.locator("#own").fill("bmp=2")
    page.locator("#own").press("Enter")
    expect(page.locator("#law-error")).to_be_empty()
    page.mouse.click(*pixel(page, 0.3, 0.1))
    assert_shows(page, growth=law, param={"bmp": 2})


def test_coexisting_states_are_stepped_through(page, serve):
    page.goto(serve("sweep homeostasis --l 1.555,1.7 --phi 0.75,0.8 --out folds.csv") + "#x=l&y=phi&point=1.555,0.75")
    depths = []
    for state in (1, 2, 3):
        expect(page.locator("#state")).to_have_text(f"state {state} of 3")
        depths.append(float(assert_hands_over_its_crypt(page).depth))
        page.locator("#next-state").click()
    assert depths[:2] == pytest.approx([1.04378, 1.01957], abs=2e-4) and len(set(depths)) == 3


def test_a_moved_time_holds_only_for_its_own_crypt(page, serve):
    page.goto(serve("sweep morphogenesis --t 1,2 --k 300,3000 --out grown.nc") + "#x=k&y=t&point=300,2")
    settle(page)
    slider = page.locator("#time").bounding_box()
    page.locator("#time").fill("1.5")
    assert assert_hands_over_its_crypt(page).t == 1.5
    page.locator("#time").fill("0")
    settle(page)
    assert page.locator("#time").bounding_box() == slider
    page.mouse.click(*pixel(page, 0.2, 0.2))
    settle(page)
    expect(page.locator("#time-value")).to_have_text("t = 1")
    assert_hands_over_its_map(page)


@pytest.mark.parametrize(
    "sweep",
    [
        "growth --k 100,1000 --phi 1,10 --t 1",
        "determinant --sigma-re 0,1 --sigma-im 0,1 --l 4",
        "development --phi 0,0.1 --t 2",
        "recovery --l 4 --injury-to 0.2,0.3 --t 0.5",
    ],
    ids=lambda sweep: sweep.split()[0],
)
def test_each_job_hands_over_what_it_shows(page, serve, sweep):
    page.goto(serve(f"sweep {sweep} --out job.csv"))
    assert_hands_over_its_crypt(page)
    assert_hands_over_its_map(page)


def test_a_treatment_typed_on_the_page_is_shown_saved_and_copied_with_the_measures(page, serve):
    page.goto(serve("sweep recovery --l 3 --phi 0.5,1 --t 0.5 --measures --growth-time 12 --out treated.csv"))
    settle(page)
    page.locator("#treatment").fill("g * (1 - kill * between(hours, 0, 3))")
    enter(page, "own", "kill=0.3")
    crypt = assert_hands_over_its_crypt(page)
    assert shown(page, "grown") == pytest.approx(float(crypt.grown), rel=1e-3)
    assert shown(page, "mid_width") == pytest.approx(float(crypt.mid_width), rel=1e-3)
    assert page.locator("#set-hours").count() == 0 and shown(page, "length") == 3
    assert assert_hands_over_its_map(page).distance_max.min() > 0.001


def test_round_off_is_drawn_flat(page, serve):
    page.goto(serve("sweep growth --k 100,1000 --phi 1,10 --t 1 --out lines.nc") + "#time=1e-9")
    settle(page)
    heights = page.locator("#charts polyline").evaluate_all("lines => lines.map((line) => line.getBBox().height)")
    assert heights[0] > 50 and max(heights[1:]) < 1


def test_a_law_typed_on_the_page_is_saved_and_copied_whatever_its_names(page, serve):
    address = serve("sweep homeostasis --l 3,4 --law linear,saturating --phi 0.1 --out homeostasis.csv")
    page.goto(address + "#x=law&y=depth")
    settle(page)
    page.locator("#x").select_option("l")
    law = "W * (1 - β * s) * lambda * out"
    page.locator("#growth").fill(law)
    enter(page, "own", "β=0.1, lambda=1, out=1")
    assert assert_hands_over_its_crypt(page).beta == 0.1
    assert set(assert_hands_over_its_map(page).law) == {"typed"}
    enter(page, "set-lambda", "50")
    page.locator("#slide-lambda").press("ArrowLeft")
    assert 49 < float(page.locator("#set-lambda").input_value()) < 50
    enter(page, "set-lambda", "1")
    page.locator("#reset").click()
    expect(page.locator("#growth")).to_have_value(law)


def test_a_files_signal_units_tolerance_and_greek_parameter_are_kept_and_told(page, serve):
    Path("wnt.csv").write_text("s_um,W\n0,1\n20,0.5\n50,0.05\n400,0\n")
    flags = "--wnt wnt.csv --crypt-size 100 --tol 5e-5 --growth W*β --param beta=1,2 --l 3,4"
    page.goto(serve(f"sweep homeostasis {flags} --out measured.csv") + "#x=l&y=depth")
    Path("wnt.csv").unlink()
    for words in ("measured signal", "100 µm", "tol = 5e-5"):
        expect(page.locator("#expressions")).to_contain_text(words)
    expect(page.locator("#slide-beta")).to_be_visible()
    crypt, rows = assert_hands_over_its_crypt(page), assert_hands_over_its_map(page)
    assert crypt.tol == 5e-5
    assert shown(page, "depth_um") == pytest.approx(rows.depth_um[rows.l == float(crypt.l)].item(), rel=1e-3)


def test_a_real_dimension_is_an_axis_that_the_stiffness_follows(page, serve):
    address = serve("sweep homeostasis --crypt-size 100,125 --l 3,4 --out sizes.csv")
    page.goto(address + "#x=crypt_size&y=l&point=100,4")
    crypt = assert_hands_over_its_crypt(page)
    assert crypt.k == pytest.approx(355.556, rel=1e-5) and shown(page, "depth_um") == pytest.approx(
        100 * float(crypt.depth), rel=1e-3
    )
    assert page.locator("#set-k").count() == 0
    page.locator("#y").select_option("depth")
    enter(page, "set-phi", "0.5")
    rows = assert_hands_over_its_map(page)
    assert [rows.k.min(), rows.k.max()] == pytest.approx([355.556, 868.056], rel=1e-5)


def test_a_branch_shows_each_row_and_not_the_primary_state(page, serve):
    page.goto(serve("branch --vary l --from 1.7 --to 1.45 --out branch.csv"))
    rows = pd.read_csv("branch.csv")
    first, second = rows.index[rows.event == "fold"]
    expect(page.locator("#legend")).to_contain_text("fold")
    for row in (first, (first + second) // 2, second + 2):
        page.evaluate(f"location.hash = 'row={row}'")
        expect(page.locator("#place")).to_contain_text(f"l = {rows.l[row]:.4f}"[:-1])
        settle(page)
        assert shown(page, "depth") == pytest.approx(rows.depth[row], abs=1e-3)
    page.locator("#map").press("ArrowLeft")
    assert settle(page)["row"] == str(second + 1)
    assert assert_hands_over_its_crypt(page).depth == pytest.approx(rows.depth[second + 1], abs=2e-4)
    page.locator("#zoom-in").click()
    assert len(assert_hands_over_its_map(page)) == len(rows)
    enter(page, "set-phi", "0.74")
    settle(page)
    again = pd.read_csv(saved(page, "map", "CSV"))
    assert set(again.phi) == {0.74} and "fold" in set(again.event)


@pytest.mark.parametrize(
    ("boundary", "name"),
    [("fold --l 1.5,1.6 --phi 0.74,0.76", "fold"), ("hopf --k 1000,3000 --phi 0.1,0.2", "Hopf bifurcation")],
    ids=["fold", "hopf"],
)
def test_a_boundary_is_named_and_shows_its_own_states(page, serve, boundary, name):
    page.goto(serve(f"boundary {boundary} --out curve.csv") + "#row=1")
    expect(page.locator("#legend")).to_have_text(name)
    expect(page.locator("#verdict")).to_have_text(name)
    assert assert_hands_over_its_crypt(page).depth == pytest.approx(pd.read_csv("curve.csv").depth[1], rel=2e-3)


@pytest.mark.filterwarnings("ignore:the points also differ")
def test_points_show_their_own_parameters_and_labels(page, serve):
    Path("mice.csv").write_text("mouse,k,phi,l\nada,300,0.1,3\nbo,600,0.5,4\ncy,900,0.9,5\n")
    page.goto(serve("sweep homeostasis --points mice.csv --out found.csv") + "#x=k&y=phi")
    settle(page)
    expect(page.locator("#set-l")).to_have_value("")
    page.mouse.click(*pixel(page, 0.037, 0.037))
    for place in ("#tooltip", "#place"):
        expect(page.locator(place)).to_contain_text(re.compile(r"l = 3\W+mouse = ada"))
    assert list(assert_hands_over_its_map(page).mouse) == ["ada", "bo", "cy"]


def test_an_error_marks_its_box_and_stops_the_buttons_and_back_undoes_it(page, serve):
    page.goto(serve(MAP))
    settle(page)
    for text, cause in (("4,9", "l is '4,9', but its box takes one number"), ("0.5", "greater than half_width")):
        enter(page, "set-l", text)
        expect(page.locator("#map-error")).to_contain_text(cause)
        expect(page.locator("#set-l")).to_have_attribute("aria-invalid", "true")
        expect(page.locator("#map-frame")).to_have_css("opacity", "0.3")
        assert page.locator(".actions button:enabled").count() == 0
        settle(page)
        page.go_back()
        expect(page.locator("#set-l")).to_have_value("7")
        expect(page.locator(".actions button:disabled")).to_have_count(0)


def test_a_crypt_that_is_being_solved_is_dimmed(page, serve):
    page.goto(serve(MAP))
    settle(page)
    expect(page.locator("#eigenvalues")).to_contain_text(re.compile(r"σ: −?\d"))
    expect(page.locator("#charts")).to_contain_text(re.compile("Re σ.*Im σ"))
    held = []
    page.route("**/crypt?*", lambda route: held.append(route))
    page.mouse.click(*pixel(page, 0.1, 0.1))
    expect(page.locator("#solving")).to_be_visible()
    expect(page.locator("#views")).to_have_css("opacity", "0.3")
    assert held


def test_a_stored_failure_is_shown_without_solving(page, serve, command):
    command("sweep homeostasis --k 500,900 --phi 0.5,1 --out rows.csv")
    # The first row would solve, so only the file can say that it failed.
    Path("rows.csv").write_text(Path("rows.csv").read_text().replace(",ok,", ",no_convergence,", 1))
    page.goto(serve(None, "rows.csv") + "#point=500,0.5")
    expect(page.locator("#failure")).to_contain_text("no_convergence")


def test_the_file_is_read_again_when_its_sweep_ends(page, serve, command):
    sweep = "sweep growth --k log:1:100:64 --phi lin:0:1:64 --t 0.01"
    page.goto(serve(f"{sweep} --shard 0/2 --out half.zarr"))
    expect(page.locator("#legend")).to_contain_text("not_computed")
    command(f"{sweep} --out half.zarr")
    expect(page.locator("#legend")).not_to_contain_text("not_computed")


@pytest.mark.parametrize("width", [360, 1280])
def test_nothing_is_cut_off_or_overprinted(page, serve, width):
    page.set_viewport_size({"width": width, "height": 800})
    page.goto(serve(MAP) + "#color=elastically_stable")
    settle(page)
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert page.locator("#color").bounding_box()["width"] > 130
    boxes = page.locator("svg text").evaluate_all("all => all.map((text) => text.getBoundingClientRect().toJSON())")
    for place, one in enumerate(boxes):
        for other in boxes[:place]:
            across = min(one["right"], other["right"]) - max(one["left"], other["left"])
            assert across < 1 or min(one["bottom"], other["bottom"]) - max(one["top"], other["top"]) < 4


def test_a_view_keeps_the_files_material_and_has_a_slider_for_the_delay(page, serve):
    page.goto(serve("sweep homeostasis --k 500,900 --phi 0.5,1 --stiffness 1-a*W --param a=0.5 --out soft.csv"))
    settle(page)
    expect(page.locator("#expressions")).to_have_text("stiffness = 1-a*W")
    page.mouse.click(*pixel(page, 0.9, 0.9))
    assert_shows(page, stiffness="1-a*W", a=0.5)
    assert_hands_over_its_crypt(page)
    assert_hands_over_its_map(page)
    page.locator("#set-delay").fill("0.3")
    page.locator("#set-delay").press("Enter")
    expect(page.locator("#charts")).to_contain_text("ñ dashed")
    assert_shows(page, stiffness="1-a*W", a=0.5, delay=0.3)


def test_a_failed_point_gives_its_status_and_is_in_the_legend(page, serve):
    page.goto(serve("sweep homeostasis --k 500,2000 --l 12 --mode 1,2 --out modes.csv") + "#x=k&y=mode&point=500,2")
    settle(page)
    rows = pd.read_csv("modes.csv")
    status = rows[(rows.k == 500) & (rows["mode"] == 2)].status.item()
    assert status != "ok"
    expect(page.locator("#failure")).to_contain_text(re.compile(rf"{status}: \w+"))
    expect(page.locator("#legend")).to_contain_text(re.compile(status.replace("_", ".")))


def test_the_buttons_copy_what_runs_and_save_what_is_shown(page, serve):
    page.goto(serve(MAP) + "#point=5000,0&set.l=4")
    settle(page)
    assert assert_hands_over_its_crypt(page).s.max() == 4
    rows = assert_hands_over_its_map(page)
    assert rows.depth[(rows.k == 5000) & (rows.phi == 0)].item() == pytest.approx(shown(page, "depth"), rel=1e-3)
    assert saved(page, "crypt", "PNG").read_bytes().startswith(b"\x89PNG")
    assert all(saved(page, pane, "PDF").read_bytes().startswith(b"%PDF") for pane in ("crypt", "map"))


@pytest.mark.skipif(sys.platform != "linux", reason="reads the server's CPU time from /proc")
def test_work_stops_when_its_tab_hangs_up(serve):
    address = urlsplit(serve())

    def ticks_in(seconds):
        stat = Path(f"/proc/{serve.process.pid}/stat")
        before = int(stat.read_text().split()[13])
        time.sleep(seconds)
        return (int(stat.read_text().split()[13]) - before) / os.sysconf("SC_CLK_TCK")

    connection = http.client.HTTPConnection(address.hostname, address.port)
    connection.request("GET", address.path + "map?x=k&y=mode&color=depth&set.k=log:1e5:1e9:512&set.mode=lin:1:16:16")
    assert any(ticks_in(0.2) > 0 for _ in range(100))
    connection.close()
    assert any(ticks_in(0.5) == 0 for _ in range(10))


def test_the_server_answers_only_its_own_page(serve):
    address = urlsplit(serve(None, "--allow-host", "hub.example.edu"))
    assert address.hostname == "127.0.0.1"

    def status(path, method="GET", **headers):
        connection = http.client.HTTPConnection(address.hostname, address.port, timeout=5)
        connection.request(method, path, headers={name.replace("_", "-"): text for name, text in headers.items()})
        return connection.getresponse().status

    assert status(address.path) == 200
    # A tunnel may have another port.
    assert status(address.path, Host="localhost:9000", Origin="http://localhost:9000") == 200
    # A proxy may pass on its own name, or only the origin, and may keep a prefix.
    assert status("/node/7" + address.path, Host="hub.example.edu", Origin="https://hub.example.edu") == 200
    assert status(address.path, Origin="https://hub.example.edu:8443") == 200
    assert status(address.path, Host="hub.example.edu.example.org") == status("/", Host="hub.example.edu") == 403
    assert status(address.path.rstrip("/")) == 307
    assert status("/") == status("/" + "0" * 32 + "/about") == 403
    assert status(address.path, Host="example.org") == status(address.path, Origin="http://example.org") == 403
    assert status(address.path + "../Cargo.toml") == 404
    assert status(address.path, "POST", Content_Length=str(10**10)) == 413
    assert status(address.path + "map?" + "k" * 50_000) == 431
    assert list(Path().iterdir()) == []
