"""Saving a page's figures, as the browser draws them."""

import shutil
from pathlib import Path
from urllib.parse import unquote

from decomp.base import windows
from decomp.base.atomic import writing
from decomp.base.errors import InputError

_BROWSERS = ("chromium", "chromium-browser", "google-chrome", "google-chrome-stable")
_REMEDY = "The page's own buttons save figures too."


def save_figures(report: Path, kind: str) -> None:
    try:
        from playwright.sync_api import Error, sync_playwright
    except ImportError:
        raise InputError(f'Saving figures needs the extra "figures". Install it. {_REMEDY}') from None
    folder, program = report.parent / "figures", next(filter(None, map(shutil.which, _BROWSERS)), None)
    channel = None if program else "msedge" if windows.IS_HOST else "chrome"  # Windows comes with Edge.
    with writing(folder), sync_playwright() as playwright:
        try:
            browser = playwright.chromium.launch(executable_path=program, channel=channel)
        except Error:
            needed = "Edge" if windows.IS_HOST else "Chrome"
            raise InputError(f"Saving figures needs {needed} or Chromium. Install one. {_REMEDY}") from None
        folder.mkdir(exist_ok=True)
        page = browser.new_page()
        page.goto(report.resolve().as_uri())
        for name, address in page.evaluate("pictures()"):
            picture = unquote(address.partition(",")[2])
            if kind == "svg":
                (folder / f"{name}.svg").write_text(picture, "utf-8")
            else:
                page.evaluate("printable", address)
                (folder / f"{name}.pdf").write_bytes(page.pdf(prefer_css_page_size=True))
        browser.close()
