from dataclasses import replace

import pytest
from playwright.sync_api import expect

from evrp.model.worker import Worker
from support.live import STATIONS, TOKEN, A, C, car, served

HOSTILE = "</b><img src=x onerror=window.ran=1>"
SMALL_PHONE = {"width": 320, "height": 568}
expect.set_options(timeout=30_000)


@pytest.fixture
def visit(browser):
    """Open a page on a clock that the test can move, and fail on a script error or a request to another host."""
    context, trouble = browser.new_context(), []

    def open_page(client, path, viewport=None):
        page, home = context.new_page(), str(client.base_url)
        page.clock.install()
        page.set_viewport_size(viewport or {"width": 1280, "height": 800})
        page.route(
            lambda url: not url.startswith(home), lambda route: (trouble.append(route.request.url), route.abort())
        )
        page.on("pageerror", trouble.append)
        page.on("console", lambda message: "Content Security Policy" in message.text and trouble.append(message.text))
        page.goto(f"{home.rstrip('/')}/{path}")
        return page

    yield open_page
    context.close()
    assert trouble == []


def link(client, worker="w1"):
    return client.post(f"/api/workers/{worker}/link").json()["path"]


def press(page, name):
    page.clock.fast_forward(1000)
    page.get_by_role("button", name=name).click()


def test_a_worker_sees_the_whole_task_on_a_small_phone_and_taps_count_once(live, client, visit):
    live.put("08:00", car("AB 123 CD", charge_pct=63.4), car("y"))
    page = visit(client, link(client), SMALL_PHONE)
    expect(page.locator("#car")).to_have_text("AB 123 CD")
    assert [page.inner_text(f"#{name}") for name in ("charge", "origin", "destination")] == ["63%", "A", "B"]
    assert "destination=45.01,9&travelmode=bicycling" in page.get_attribute("#to-origin", "href")
    assert page.evaluate("[document.documentElement.scrollWidth, document.documentElement.scrollHeight]") == [320, 568]
    assert all(page.locator(f"#{name}").bounding_box()["height"] >= 56 for name in ("begun", "done", "failed"))

    # The tap arrives, but its answer is lost. Then nothing arrives at all, and the page is loaded anew.
    page.route("**/events", lambda route: (route.fetch(), route.abort()), times=1)
    page.get_by_role("button", name="Begun").dblclick()
    expect(page.locator("#connection")).to_contain_text("Your tap is saved")
    page.route("**/api/**", lambda route: route.abort())
    press(page, "Done")
    page.reload()
    expect(page.locator("#detail")).to_contain_text("when the connection is back")
    assert live.states() == ["begun"]
    page.unroute("**/api/**")
    page.clock.fast_forward(4000)
    expect(page.locator("#car")).to_have_text("y")
    assert live.states() == ["done", "assigned"]

    press(page, "Could not")
    page.get_by_role("button", name="The car will not go").click()
    expect(page.locator("#headline")).to_have_text("No task just now")
    assert [task.cause for task in live.service.all_tasks()] == [None, "will_not_go"]


def test_a_cancelled_task_waits_for_the_worker_and_a_revoked_link_says_so(live, client, visit):
    live.put("08:00", car("x"), car("y"))
    page = visit(client, link(client), SMALL_PHONE)
    expect(page.locator("#car")).to_have_text("x")
    live.put("08:04", car("y"))
    page.clock.fast_forward(16_000)
    expect(page.locator("#headline")).to_have_text("Task cancelled: x")
    with page.expect_response("**/api/me"):
        press(page, "I have the car")
    assert live.states() == ["begun"]
    live.service.set_link("w1", revoke=True)
    page.reload()
    expect(page.locator("#headline")).to_have_text("This link does not work")


def test_the_dispatcher_runs_the_crew_from_the_board_and_names_stay_text(start, visit):
    stations = [*STATIONS[:2], replace(STATIONS[2], name=HOSTILE), STATIONS[3]]
    live = start([Worker(HOSTILE), Worker("w2")], stations=stations, params={"offers": {"enabled": True}})
    live.put("08:00", car(HOSTILE, A), car("y", C))
    live.ask("08:00", HOSTILE)
    with served(live) as client:
        phone = visit(client, f"worker#{live.service.set_link(HOSTILE)}", SMALL_PHONE)
        expect(phone.locator("#destination")).to_have_text(HOSTILE)
        page = visit(client, "")
        page.fill("#token", "wrong")
        press(page, "Open the board")
        expect(page.locator("#refusal")).to_be_visible()
        page.evaluate(f"location.hash = 'token={TOKEN}'")
        expect(page.locator("#shortages li").first).to_have_text(f"{HOSTILE}2.5")
        expect(page.locator("#offers")).to_have_text(HOSTILE)
        expect(page.locator(".worker-pin").first).to_have_text(HOSTILE)
        assert TOKEN not in page.url

        press(page, "Cancel")
        expect(page.locator("#ended")).to_contain_text("The dispatcher cancelled it.")
        press(page, "Add a task")
        page.select_option("#new-worker", "w2")
        page.fill("#new-car", "y")
        page.fill("#new-to", "C")
        press(page, "Give the task")
        expect(page.locator("#new-fault")).to_contain_text("stands there already")
        page.fill("#new-car", "")
        for name in "CA":
            label = page.locator(".site-name").get_by_text(name, exact=True).bounding_box()
            page.mouse.click(label["x"] + label["width"] / 2, label["y"] - 21)
        press(page, "Give the task")
        second = page.locator("#workers li", has_text="w2")
        expect(second).to_contain_text("y: C → A")
        second.get_by_role("button", name="Take off").click()
        expect(second).to_contain_text("taken off")
        assert live.states() == ["cancelled", "cancelled"]

        second.get_by_role("button", name="Link").click()
        press(page, "Make a new link")
        expect(page.locator("#link")).to_be_visible()
        assert live.service.linked_worker(page.input_value("#link").partition("/worker#")[2]) == "w2"
        press(page, "Close")
        with page.expect_download() as download:
            press(page, "Tasks as CSV")
        assert download.value.path().read_text("utf-8").count("cancelled,") == 2
        page.set_viewport_size(SMALL_PHONE)
        assert page.evaluate("document.documentElement.scrollWidth") == 320
        assert [each.evaluate("window.ran || document.querySelector('img[src=x]')") for each in (page, phone)] == [
            None
        ] * 2


def test_the_openapi_page_needs_no_other_host(client, visit):
    expect(visit(client, "docs").locator(".opblock-summary-path", has_text="/api/fleet")).to_be_visible()
