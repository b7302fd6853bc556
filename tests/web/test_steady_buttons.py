"""No button moves under the pointer, whatever happens to the entities meanwhile."""

import pytest
from playwright.sync_api import expect

from tests.web.stub_gateway import stalled, usage

WIDTHS = [1280, 1040, 380]
PLACES = """(all) => all.filter((each) => each.checkVisibility())
  .map((each) => each.getBoundingClientRect())
  .map(({x, y, width, height}) => [x, y, width, height])"""


def places(controls):
    found = controls.evaluate_all(PLACES)
    assert found
    return found


@pytest.mark.parametrize("width", WIDTHS)
def test_during_a_signal_to_many(page, gateway, width):
    page.set_viewport_size({"width": width, "height": 800})
    entities = [gateway.add(f"a-{number}") for number in range(12)]
    gateway.open("home?state=running")
    page.get_by_label("Select all that match").check()
    buttons = page.locator(".selection button, .tile, .filters :is(button, select)")
    before = places(buttons)

    with gateway.holding("a-11/signal"):
        page.get_by_role("button", name="Pause", exact=True).click()
        page.get_by_role("button", name="Stop", exact=True).hover()
        expect(page.get_by_text("SIGSTOP: 11 of 12")).to_be_attached()
        assert places(buttons) == before
        gateway.change(*entities[:11], state="paused", **stalled())
        expect(page.get_by_text("1 selected")).to_be_visible()
        assert places(buttons) == before
    gateway.change(entities[11], state="paused")
    expect(page.get_by_role("log")).to_contain_text("SIGSTOP to 12 entities: 12 Applied")
    expect(page.get_by_text("0 selected")).to_be_visible()
    assert places(buttons) == before

    page.mouse.move(0, 0)
    expect(page.locator(".selection")).to_be_hidden()


@pytest.mark.parametrize("width", WIDTHS)
def test_while_an_entity_changes(page, gateway, width):
    page.set_viewport_size({"width": width, "height": 800})
    entity = gateway.add("an-agent-with-a-long-name")
    gateway.queue("first")
    gateway.open(f"home/{entity['name']}")
    expect(page.get_by_text("text of first")).to_be_visible()
    buttons = page.locator(":is(.signals, .message-box, .queue, .usage) button")
    before = places(buttons)

    entity.update(state="killed", kill_unconfirmed=True, **stalled("NodeLost", "Why. " * 200))
    entity.update(last_exit={"code": 137, "reason": "Error"}, **usage(budgetCost="5", cost="4"))
    with gateway.holding("/inbox"), page.expect_request(lambda sent: "/inbox?" in sent.url):
        gateway.poll()
        expect(page.locator(".banner")).to_be_visible()
        assert places(buttons) == before
        gateway.refusal = 503
    expect(page.locator(".queue .footnote")).to_contain_text("efused")
    gateway.poll()
    expect(page.locator(".offline")).to_be_visible()
    assert places(buttons) == before


def test_the_rows_above_the_pointer_wait_for_it_to_leave(page, gateway):
    first, second, _, last = (gateway.add(name) for name in "abcd")
    gateway.open("home?state=running")
    box = page.get_by_label("Select b")
    box.hover()
    before = places(box)
    gateway.change(last, **stalled())
    gateway.change(first, second, state="idle")
    expect(page.locator("[data-gone] a")).to_have_text(["a", "b"])
    assert places(box) == before
    page.mouse.down()
    page.mouse.up()
    expect(box).not_to_be_checked()

    page.mouse.move(0, 0)
    expect(page.locator("tbody a")).to_have_text(["d", "c"])


def test_a_second_click_on_cancel_does_not_hit_the_next_message(page, gateway):
    gateway.add("demo")
    first, _ = gateway.queue("first"), gateway.queue("second")
    gateway.answer = {"results": [{"id": "first", "outcome": "Cancelled"}]}
    gateway.open("home/demo")
    page.get_by_role("button", name="Cancel", exact=True).first.click()
    gateway.messages.remove(first)
    gateway.poll()
    expect(page.locator("[data-gone]")).to_contain_text("text of first")
    page.mouse.down()
    page.mouse.up()

    page.mouse.move(0, 0)
    expect(page.get_by_text("text of first")).to_have_count(0)
    assert gateway.posted == [("demo/inbox/cancel", {"ids": ["first"]})]


def test_the_timeline_grows_out_of_sight_while_a_run_is_pointed_at(page, gateway):
    gateway.add("demo")
    gateway.record("run", run="old", status="completed")
    gateway.open("home/demo")
    old, new = (page.get_by_role("button", name=f"Run {name}") for name in ("old", "new"))
    old.hover()
    before = places(old)
    gateway.record("run", run="new", status="completed")
    expect(new).to_be_attached()
    assert places(old) == before
    page.mouse.move(0, 0)
    expect(new).to_be_in_viewport(ratio=1)
