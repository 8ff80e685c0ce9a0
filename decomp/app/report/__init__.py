"""One page that shows a run or a study, and works offline."""

from pathlib import Path

from decomp.app.output.manifest import MANIFEST
from decomp.app.report.damage import damage_in
from decomp.app.report.export import save_figures
from decomp.app.report.page import render
from decomp.app.report.run import run_page
from decomp.app.report.study import study_page
from decomp.base.atomic import replacing
from decomp.base.errors import DecompError, InputError

__all__ = ["write_report"]


def write_report(folder: Path | str, figures: str | None = None) -> Path:
    """Write `report.html` into an output folder. With `figures`, svg or pdf, save each figure too."""
    folder = Path(folder)
    if figures not in (None, "svg", "pdf"):
        raise InputError(f"Figures cannot be saved as {figures}. Choose svg or pdf.")
    if not any((folder / name).is_file() for name in (MANIFEST, "summary.json")):
        raise InputError(
            f"{folder} holds no results. Give the --out folder of a run that has ended, or of a study."
        )
    try:
        page = study_page(folder) if (folder / MANIFEST).is_file() else run_page(folder)
    except DecompError:
        raise
    except Exception:
        if damage := damage_in(folder):
            raise InputError(
                f"The results are incomplete or were changed: {damage}. Run the case again."
            ) from None
        raise
    with replacing(path := folder / "report.html", shared=True) as temporary:
        temporary.write_text(render(page), "utf-8", "replace")
    if figures:
        save_figures(path, figures)
    return path
