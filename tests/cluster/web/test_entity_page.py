"""Every control of the entity page, in Chromium, against real agents."""

import json
import re

from playwright.sync_api import expect

from hack.releases import ROOT
from hack.testbed.entity import IMAGE, template
from hack.testbed.waiting import until
from tests.cluster import specs

HOSTILE = '<img src=x onerror="document.title=1"></pre><b>\x1b[31mred\x1b]0;x\x07\u202e'
SHOWN = '<img src=x onerror="document.title=1"></pre><b>␛[31mred␛]0;x␇\\u202e'
PARROT = """
from agentsig_sdk import Agent
agent = Agent()

@agent.on_message
async def answer(run):
    async with run.step(run.text[:20]):
        run.emit(run.text)
    return f"said {run.text}"

@agent.on_signal("SIGUSR")
async def heard(signal): ...

agent.serve()
"""


def button(scope, name):
    return scope.get_by_role("button", name=name, exact=True)


def signal_button(page, name):
    return button(page.get_by_role("group", name="Signals"), name)


def expect_off(page, name, why):
    expect(signal_button(page, name)).to_be_disabled()
    expect(signal_button(page, name)).to_have_attribute("aria-description", re.compile(why))


def expect_state(page, state):
    expect(page.get_by_role("status", name="State")).to_have_text(state)
    expect(page.locator(".node[data-lit]")).to_have_text([state])


def entry(page, text):
    return page.get_by_role("region", name="Timeline").get_by_role("listitem").filter(has_text=text)


def queued(page, text):
    return page.get_by_role("region", name="Queue").get_by_role("listitem").filter(has_text=text)


def output(page):
    return page.get_by_role("region", name="Output")


def fact(page, name):
    return page.locator(".facts > div").filter(has_text=name).locator("b")


def say(page, text):
    page.get_by_label("Message").fill(text)
    button(page, "Send").click()
    expect(page.get_by_label("Message")).to_have_value("")


def compose(page, signal, reason="", payload=""):
    signal_button(page, "Signal…").click()
    dialog = page.get_by_role("dialog")
    dialog.get_by_role("combobox").select_option(signal)
    dialog.get_by_label("Reason").fill(reason)
    dialog.get_by_role("textbox", name="Payload").fill(payload)
    button(dialog, "Send").click()
    return dialog


def sent(agent):
    return [record["signal"] for record in agent.status["signals"]]


def test_interrupt_is_aimed_at_the_run_on_screen(page, visit, spawn):
    agent = spawn(specs.worker(inbox={"concurrency": 2}))
    visit(agent)
    expect_off(page, "Interrupt", "No run is in progress")
    log = agent.log()
    say(page, "wait first")
    first = log.wait("waiting").split()[1]
    expect(output(page)).to_contain_text("a plan")
    expect(page.get_by_role("list", name="Steps").locator("[data-done]")).to_have_text(["plan"])
    say(page, "wait second")
    second = log.wait("waiting", 2).split()[1]
    expect(fact(page, "Active runs")).to_have_text("2")

    button(page, "Follow the latest").wait_for(state="hidden")
    entry(page, first).get_by_role("button").click()
    expect(output(page)).to_contain_text("wait first")
    signal_button(page, "Interrupt").click()
    expect(entry(page, first)).to_contain_text("Interrupted")
    expect(entry(page, "SIGINT")).to_contain_text("Delivered")
    expect(entry(page, "SIGINT")).to_contain_text(f"from {agent.status['signals'][0]['sender']}")
    expect_off(page, "Interrupt", "The run on screen has ended")

    button(page, "Follow the latest").click()
    expect(output(page)).to_contain_text("wait second")
    specs.release(agent)
    expect(entry(page, second)).to_contain_text("Completed")
    expect(output(page).locator(".reply")).to_contain_text("released")


def test_pause_queue_resume_and_reload(page, visit, spawn):
    agent = spawn(specs.worker())
    visit(agent)
    expect_state(page, "Running")
    expect_off(page, "Resume", "It is Running, not Paused")
    signal_button(page, "Pause").click()
    expect_state(page, "Paused")
    agent.settled("Paused")
    expect_off(page, "Pause", "already paused by SIGSTOP")
    expect_off(page, "Reload", "newest code")
    expect_off(page, "Interrupt", "no run is in progress")
    signal_button(page, "Reload").click(force=True)
    expect(page.get_by_role("log")).to_contain_text("SIGHUP was not sent")

    page.keyboard.press("m")
    page.keyboard.type("echo kept")
    page.keyboard.press("Enter")
    expect(page.get_by_label("Message")).to_have_value("")
    say(page, "echo dropped")
    expect(fact(page, "Queue depth")).to_have_text("2")
    button(queued(page, "echo dropped"), "Cancel").click()
    expect(entry(page, "echo dropped")).to_contain_text("cancelled")
    page.mouse.move(0, 0)
    expect(queued(page, "echo").locator("q")).to_have_text(["echo kept"])
    signal_button(page, "Resume").click()
    expect_state(page, "Running")
    expect(output(page).locator(".reply p")).to_have_text("kept")
    expect(fact(page, "Queue depth")).to_have_text("0")

    old = agent.settled().pod_uid
    signal_button(page, "Reload").click()
    expect(entry(page, "SIGHUP")).to_contain_text("Applied")
    until(lambda: agent.pod_uid not in (old, None), "a new pod")
    assert sent(agent) == ["SIGSTOP", "SIGCONT", "SIGHUP"]


def test_a_runaway_is_metered_held_and_its_message_retried(page, visit, spawn):
    program = (
        "print('its last words', flush=True)\n" + (ROOT / "examples/runaway/agent.py").read_text()
    )
    limits = {"budget": {"cost": "0.2"}, "loopDetection": {"repeats": 3}}
    agent = spawn({"protocol": "SDK", "template": template(["python3", "-c", program]), **limits})
    visit(agent)
    expect(page.locator(".about")).to_contain_text(IMAGE)
    say(page, "fix the build")
    expect_state(page, "Paused")
    expect_off(page, "Resume", "Raise spec.budget")
    usage = page.get_by_role("region", name="Usage")
    expect(usage.get_by_role("meter")).to_have_attribute("aria-valuenow", "100")
    expect(usage.locator(".plot rect")).to_contain_text(["tokens"])

    button(page, "Failed 1").click()
    queued(page, "fix the build").locator("q").click()
    expect(page.get_by_label("Show")).to_have_value("message")
    expect(output(page)).to_contain_text("budget.cost is 0.2")
    button(queued(page, "fix the build"), "Retry").click()
    expect(button(page, "Waiting 1")).to_be_visible()
    expect(entry(page, "queued again")).to_be_visible()

    def kept_log():
        button(page, "Logs").click()
        expect(page.locator(".logs")).not_to_have_text("Loading…")
        text = page.locator(".logs").inner_text()
        page.keyboard.press("Escape")
        return "its last words" in text

    until(kept_log, "the log of the paused agent to be kept")
    agent.change(budget={"cost": "50"})
    expect(output(page)).to_contain_text("3 times in a row")


def test_stop_counts_down_and_kill_ends_it_but_both_ask_first(page, visit, spawn):
    agent = spawn(specs.worker(gracePeriodSeconds=600))
    visit(agent)
    say(page, "wait")
    expect(output(page)).to_contain_text("a plan")
    dialog = page.get_by_role("dialog")
    for verb in ("Stop", "Kill"):
        signal_button(page, verb).click()
        expect(dialog).to_contain_text(f"{verb} {agent.name}?")
        button(dialog, "Cancel").click()

    signal_button(page, "Stop").click()
    dialog.get_by_label("Reason").fill("done for today")
    button(dialog, "Stop").click()
    expect_state(page, "Stopping")
    expect(entry(page, "SIGTERM")).to_contain_text("done for today")
    timer = page.get_by_role("timer")
    expect(timer).to_have_text(re.compile(r"^[789]:\d\d$"))
    expect(timer).not_to_have_text(timer.inner_text())
    expect(page.get_by_label("Message")).to_be_disabled()
    for verb in ("Interrupt", "Pause", "Resume", "Reload", "Stop"):
        expect_off(page, verb, "only a kill")

    signal_button(page, "Kill").click()
    button(dialog, "Kill").click()
    expect_state(page, "Killed")
    expect_off(page, "Signal…", "rejects every signal")
    expect(timer).to_have_count(0)
    assert sent(agent) == ["SIGTERM", "SIGKILL"]


def test_markup_and_escapes_stay_text(page, visit, spawn):
    agent = spawn({"protocol": "SDK", "template": template(["python3", "-c", PARROT])})
    visit(agent)
    say(page, HOSTILE)
    expect(output(page).locator(".prompt p")).to_have_text(SHOWN)
    expect(output(page).locator(".stream")).to_have_text(SHOWN)
    expect(output(page).locator(".reply p")).to_have_text(f"said {SHOWN}")
    expect(page.get_by_role("list", name="Steps")).to_have_text(HOSTILE[:20])

    agent.send("SIGUSR", reason=HOSTILE, payload={"<i>": HOSTILE})
    expect(entry(page, "SIGUSR").locator("q")).to_have_text(SHOWN)
    expect(entry(page, "SIGUSR").locator("code")).to_contain_text('{"<i>":"<img src=x')
    expect(page.locator("main img, main i")).to_have_count(0)
    assert not re.search("[\x1b\x07\u202e]", page.locator("body").text_content())


def test_a_custom_signal_carries_its_payload_to_a_posix_agent(page, visit, spawn):
    agent = spawn(specs.witness())
    visit(agent)
    expect(page.get_by_label("Message")).to_be_disabled()
    dialog = compose(page, "SIGUSR", "steer", "{hero: 1}")
    expect(dialog.get_by_role("alert")).to_contain_text("The payload is not JSON")
    dialog.get_by_role("textbox", name="Payload").fill(json.dumps("x" * 9000))
    button(dialog, "Send").click()
    expect(dialog.get_by_role("alert")).to_contain_text(re.compile("8 KiB|8192"))
    expect(dialog.get_by_label("Reason")).to_have_value("steer")
    dialog.get_by_role("textbox", name="Payload").fill('{"hero": "a walrus"}')
    button(dialog, "Send").click()
    expect(entry(page, "SIGUSR")).to_contain_text("Delivered")
    logged = json.loads(agent.execute("sh", "-c", "cat $AGENTSIG_SIGNAL_LOG"))
    assert logged["payload"] == {"hero": "a walrus"}

    signal_button(page, "Interrupt").click()
    expect(entry(page, "SIGINT")).to_contain_text("Delivered")


def test_a_signal_that_is_mapped_to_a_kill_asks_too(page, visit, namespace, parked):
    agent = parked(namespace, signalActions={"SIGDRIFT": "Kill"}).settled("Paused")
    visit(agent)
    expect_off(page, "Resume", "paused by spec.paused")
    dialog = compose(page, "SIGUSR")
    expect(dialog.get_by_role("alert")).to_contain_text("SIGUSR would be ignored")
    page.keyboard.press("Escape")

    compose(page, "SIGDRIFT", "off the rails")
    question = page.get_by_role("dialog", name=f"Kill {agent.name}?")
    expect(question).to_be_visible()
    assert sent(agent) == ["SIGSTOP"]
    button(question, "Kill").click()
    expect_state(page, "Killed")
    expect(entry(page, "SIGDRIFT")).to_contain_text("off the rails")
    expect(page.get_by_role("dialog")).to_have_count(0)


def test_the_page_follows_a_name_through_deletion_and_reuse(page, visit, namespace, parked):
    visit(f"{namespace}/phoenix")
    expect(page.get_by_role("heading", name="Not found")).to_be_visible()
    agent = parked(namespace, "phoenix").settled("Paused")
    agent.signal("SIGBUDGET", reason="first life")
    page.reload()
    expect(entry(page, "first life")).to_be_visible()

    agent.cluster.call("DELETE", agent.path)
    expect(entry(page, "Deleted")).to_be_visible()
    page.reload()
    expect(entry(page, "first life")).to_be_visible()
    expect_off(page, "Kill", "deleted")

    parked(namespace, "phoenix")
    expect_state(page, "Paused")
    expect(entry(page, "first life")).to_have_count(0)
