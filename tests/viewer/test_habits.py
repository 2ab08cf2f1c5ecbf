"""What works in every view: search, the address, keys, themes and a narrow window."""

import pytest
from selenium.webdriver import Keys

from support.commands import wait_until
from support.page import window_of
from support.samples import record, shop

OVERFLOW = "return document.documentElement.scrollWidth - document.documentElement.clientWidth"


def test_search_steps_through_its_matches(view):
    page = view(shop())
    page.press("/", "dispa")
    assert page.text("#matches") == "1 function: 740 ms (74.0%)"
    assert page.titles("#graph .frame:not(.unmatched)") == ["shop.dispatch"] * 2
    for place, time in (1, 630), (2, 110), (1, 630):
        page.press(Keys.ENTER)
        assert page.text("#matches").startswith(f"{place} of 2")
        assert page.text("#status").startswith(f"shop.dispatch{time} ms")
    page.click("#tabs button", "Functions")
    assert page.names() == ["shop.dispatch"]


@pytest.mark.slow
def test_search_opens_the_fold_that_hides_a_match(view):
    source = "import json\ndef hook(value):\n    clock.now += 1\n"
    record(source + "def main():\n    json.loads('{}', object_hook=hook)").dump_stats("a.prof")
    page = view("a.prof", view="tree")
    page.press("/", "raw_decode", Keys.ENTER)
    assert "raw_decode" in page.text('.branch[aria-selected="true"]')


def test_the_address_keeps_the_view_the_zoom_and_the_search(view):
    page = view(shop())
    page.press("2")
    page.frame("shop.bravo").click()
    page.press("/", "yank")
    wait_until(lambda: "search=yank" in page.driver.current_url)
    page.driver.refresh()
    assert page.text('#tabs [aria-pressed="true"]') == "Flame graph"
    assert page.titles("#graph .frame:not(.unmatched)") == ["shop.yankee"]
    assert page.stacks("shop.yankee") == ["bravo dispatch yankee"]
    page.driver.back()
    wait_until(lambda: page.stacks("shop.yankee") == ["all main bravo dispatch yankee"])


@pytest.mark.parametrize("value", ["constructor", "1e99", "-1"])
@pytest.mark.slow
def test_an_address_that_names_nothing_gives_the_first_screen(view, value):
    keys = "view", "measure", "threads", "function", "line", "zoom", "frame", "open", "range"
    page = view(shop(), **dict.fromkeys(keys, value))
    assert page.stacks("shop.yankee") == ["all main bravo dispatch yankee"]


def test_the_keyboard(view):
    page = view(shop())
    page.press("2", Keys.DOWN, Keys.DOWN, Keys.RIGHT, Keys.ENTER)
    assert page.text("#status").startswith("shop.bravo110 ms (11.0%)")
    assert page.texts("#crumbs button")[-1] == "shop.bravo"
    page.press("4", "/", "shop", Keys.ENTER, Keys.ESCAPE, Keys.DOWN)
    assert page.text("#source h2") == "shop.main"
    before = page.all("body")[0].value_of_css_property("background-color")
    page.press("t")
    assert page.all("body")[0].value_of_css_property("background-color") != before


@pytest.mark.slow
def test_every_view_fits_a_width_of_400_pixels(view, chromium):
    with window_of(chromium, 400, 800):
        page = view(shop(timeline=True, in_threads=["bravo"]))
        for key in "1234567":
            page.press(key)
            assert chromium.execute_script(OVERFLOW) == 0, key
