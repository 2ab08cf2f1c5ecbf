"""The viewer's page in a browser, as its tests see it."""

from contextlib import contextmanager

from selenium.webdriver import ActionChains

STACKS = """
    const frames = [...document.querySelectorAll("#graph .frame:not(.fold)")];
    const isAbove = (upper, lower) => upper.offsetTop <= lower.offsetTop
        && upper.offsetLeft <= lower.offsetLeft + 1
        && upper.offsetLeft + upper.offsetWidth >= lower.offsetLeft + lower.offsetWidth - 1;
    return frames.filter((frame) => frame.title === arguments[0]).map((frame) =>
        frames.filter((each) => isAbove(each, frame))
            .sort((one, other) => one.offsetTop - other.offsetTop)
            .map((each) => each.title.replace("shop.", "")).join(" "));
"""


TEXTS = "return [...document.querySelectorAll(arguments[0])].map((each) => each.innerText)"
TITLES = "return [...document.querySelectorAll(arguments[0])].map((each) => each.title)"
SETTLE = """
    const after = (left) => left ? requestAnimationFrame(() => after(left - 1)) : arguments[0]();
    after(3);
"""


@contextmanager
def window_of(driver, width, height):
    size = {"width": width, "height": height, "deviceScaleFactor": 1, "mobile": False}
    driver.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", size)
    try:
        yield
    finally:
        driver.execute_cdp_cmd("Emulation.clearDeviceMetricsOverride", {})


class Page:
    def __init__(self, driver, path, fragment=""):
        self.driver = driver
        driver.get_log("browser")
        driver.get(f"{path.as_uri()}#{fragment}")

    def all(self, selector):
        """A panel whose size has changed is drawn again two frames later, with new elements."""
        self.driver.execute_async_script(SETTLE)
        return self.driver.find_elements("css selector", selector)

    def texts(self, selector):
        return [" ".join(each.split()) for each in self.driver.execute_script(TEXTS, selector)]

    def text(self, selector):
        return " ".join(self.texts(selector))

    def titles(self, selector):
        return self.driver.execute_script(TITLES, selector)

    def click(self, selector, start):
        """Clicks the first element whose text begins so."""
        at = next(at for at, text in enumerate(self.texts(selector)) if text.startswith(start))
        self.all(selector)[at].click()

    def frame(self, name, graph="#graph"):
        return self.all(f'{graph} .frame[title="{name}"]')[0]

    def stacks(self, name):
        return sorted(self.driver.execute_script(STACKS, name))

    def names(self, table="#functions"):
        return self.titles(f"{table} td.name")

    def branches(self):
        return [name.replace("shop.", "") for name in self.titles(".branch .label")]

    def press(self, *keys):
        ActionChains(self.driver).send_keys(*keys).perform()
