"""Starts the Chromium that is on PATH, with nothing of its own going to the network."""

import os
import shutil

FLAGS = [
    "--headless",
    "--use-angle=swiftshader",  # speedscope needs WebGL
    "--enable-unsafe-swiftshader",
    "--disable-gpu-compositing",  # all else is drawn faster without an emulated GPU
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-default-apps",
    "--disable-quic",
    "--disable-sync",
    "--disable-dev-shm-usage",
    "--no-first-run",
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND",
    "--window-size=1400,900",
]


def is_installed():
    return bool(shutil.which("chromium") and shutil.which("chromedriver"))


def start():
    from selenium import webdriver

    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    # Chromium refuses to start its sandbox as root.
    for flag in FLAGS + ["--no-sandbox"] * (os.geteuid() == 0):
        options.add_argument(flag)
    service = webdriver.ChromeService(shutil.which("chromedriver"))
    return webdriver.Chrome(options=options, service=service)
