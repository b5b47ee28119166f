"""The page in a real Chromium."""

import shutil
from contextlib import contextmanager

import pytest
from mines import make_case
from playwright.sync_api import expect, sync_playwright
from tiny_pit import ramped

import pithaul
from pithaul.report.page import comparison_page, page_of

CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome", "chrome"))), None)
pytestmark = pytest.mark.skipif(CHROMIUM is None, reason="no Chromium on the PATH; on Debian, `make test` installs it")

# An id cannot hold `>`, so whole tags go in the case's name.
TITLE = "</script><b>=1+1 北帮 %{x} <a href=..>"
NAMES = ["</script <b", "=1+1", "北帮", "%{x}", "<a href=.. &lt;"]


@pytest.fixture(scope="module")
def browser():
    expect.set_options(timeout=30_000)  # WebGL is drawn in software, perhaps on a busy machine
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=["--enable-unsafe-swiftshader"])


@contextmanager
def opened(browser, folder, html):
    """The page, which must end with no error and no request but its own."""
    file = folder / "report.html"
    file.write_text(html, encoding="utf-8")
    page, errors, requests = browser.new_page(viewport={"width": 1300, "height": 1000}), [], []
    page.on("console", lambda message: errors.append(message.text) if message.type == "error" else None)
    page.on("pageerror", lambda error: errors.append(str(error)))
    page.on("request", lambda request: requests.append(request.url))
    page.goto(file.as_uri())
    yield page
    page.close()
    assert errors == []
    assert [url for url in requests if not url.startswith(("data:", "blob:"))] == [file.as_uri()]


def hover(page, trace, point):
    page.evaluate(
        """([name, pointNumber]) => {
            const map = document.getElementById("road_map");
            Plotly.Fx.hover(map, [{ curveNumber: map.data.findIndex((each) => each.name === name), pointNumber }]);
        }""",
        [trace, point],
    )
    return page.locator("#road_map .hovertext")


def drawn_lines(page, plot):
    return page.locator(f"#{plot} .scatterlayer .js-line").evaluate_all(
        "all => all.map(line => line.getAttribute('d'))"
    )


def test_the_slider_changes_the_map_and_the_routes(browser, tmp_path):
    # The waste comes first, and each takes a whole period to load.
    case = make_case(
        tmp_path,
        periods=2,
        sites="id,node,capacity\nS,A,500",
        clusters="id,site,tonnes,ore_tonnes\nW,S,500,0\nO,S,500,500",
        precedence="cluster,after\nO,W",
    )
    with opened(browser, tmp_path, page_of(case, pithaul.plan(case))) as page:
        page.select_option("#site", label="S")
        seen = []
        for period, route in (("1", ["D", "waste", "2,000", "500"]), ("2", ["P", "ore", "1,000", "500"])):
            page.focus("#period")
            page.keyboard.press("ArrowRight")
            expect(page.locator("#road_map-when")).to_have_text(f"· period {period}")
            expect(page.locator("#routes td")).to_have_text(route)
            seen.append(drawn_lines(page, "road_map"))
        expect(page.locator("#road_map .annotation-text")).to_have_text("S")
        assert seen[0] != seen[1]
        expect(hover(page, "Loads", 0)).to_contain_text("To B: 500 t, no limit")
        expect(hover(page, "Loads", 1)).to_contain_text("No load")


def test_names_stay_text(browser, tmp_path):
    case = make_case(
        tmp_path,
        sites="id,node\n" + "\n".join(f"{name},A" for name in NAMES),
        clusters="id,site,tonnes,ore_tonnes\n" + "\n".join(f"{name},{name},100,40" for name in NAMES),
        settings=f'name = "{TITLE}"',
    )
    with opened(browser, tmp_path, page_of(case, pithaul.plan(case))) as page:
        expect(page.locator("h1")).to_have_text(TITLE)
        expect(page.locator("#site option")).to_have_text(["choose a site", *NAMES])
        expect(page.locator("#road_map .textpoint")).to_have_text([*NAMES, "P", "D"])
        for point, name in enumerate(NAMES):
            expect(hover(page, "Site", point)).to_contain_text(f"Site {name}")
        page.locator("#gantt").scroll_into_view_if_needed()
        expect(page.locator("#gantt .ytick text")).to_have_count(len(NAMES))
        assert set(page.locator("#gantt .ytick text").all_text_contents()) == set(NAMES)


def test_figures_wait_to_be_seen_and_are_all_drawn_for_print(browser, tmp_path):
    result = pithaul.plan(pithaul.read_case(pithaul.example("quarry", tmp_path / "quarry")), gap=0.05)
    with opened(browser, tmp_path, page_of(result.case, result)) as page:
        expect(page.locator("#road_map.js-plotly-plot")).to_be_visible()
        expect(page.locator("#road_heat.js-plotly-plot")).to_have_count(0)
        page.evaluate("dispatchEvent(new Event('beforeprint'))")
        expect(page.locator(".plot:not(.js-plotly-plot)")).to_have_count(0)
        expect(page.locator("#pit img.still")).to_have_count(1)
        page.evaluate("dispatchEvent(new Event('afterprint'))")
        page.wait_for_function("document.querySelector('#pit .main-svg').clientWidth > 1000")


def test_a_click_on_the_pit_shows_the_route_of_the_nearest_cluster(browser, tmp_path):
    result = pithaul.plan(ramped(tmp_path), time_limit=5)
    with opened(browser, tmp_path, page_of(result.case, result)) as page:
        expect(page.locator("#site")).to_have_count(0)
        page.locator("#pit").scroll_into_view_if_needed()
        expect(page.locator("#pit-when")).to_have_text("· period 2")
        box = page.locator("#pit").bounding_box()
        page.evaluate("document.getElementById('pit').on('plotly_hover', ({ points }) => (window.hit = points[0]))")
        page.evaluate("new Promise((drawn) => requestAnimationFrame(() => requestAnimationFrame(drawn)))")
        page.mouse.move(box["x"] + 0.38 * box["width"], box["y"] + 0.4 * box["height"])
        page.wait_for_function("window.hit?.data.type === 'mesh3d'")
        x, y, z = page.evaluate("placeOf(hit)")
        assert 0 < x < 90 < y < 180 and 0 <= z <= 20  # in metres, and north-west of the middle
        page.mouse.down()
        page.mouse.up()

        expect(page.locator("#haul h3")).to_have_text("Cluster T1-B2-1: 72,000 t in period 2")
        expect(page.locator("#haul td").last).to_contain_text("Phase 1's ramp")
        profile, lit = page.evaluate("[profile.data[0], pit.data.at(-2)]")
        assert (profile["x"][0], profile["y"][0], profile["y"][-1]) == (0, 0, 20)
        assert profile["y"] == sorted(profile["y"])
        assert max(filter(None, lit["x"])) == 1150

        page.evaluate("slider.value = 1; refresh()")
        expect(page.locator("#haul")).to_be_hidden()
        page.select_option("#cluster", "T1-B1-1")
        expect(page.locator("#haul td").first).to_have_text("D")


def test_the_compared_maps_put_a_road_in_the_same_place(browser, tmp_path):
    case = make_case(tmp_path, roads="from,to,capacity\nA,B,\nA,C,400\nB,C,")
    comparison = pithaul.compare(case, time_limit=5)
    with opened(browser, tmp_path, comparison_page(case, comparison.results, comparison.table)) as page:
        expect(page.locator(".js-plotly-plot")).to_have_count(3)
        assert drawn_lines(page, "map-staged")[0] == drawn_lines(page, "map-joint")[0]
