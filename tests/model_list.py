"""Writes docs/model-list.md from the registry: python -m tests.model_list"""

from pathlib import Path

from ratecli.products.terms import PRODUCTS
from ratecli.workflows.models import models

PAGE = Path(__file__).parents[1] / "docs" / "model-list.md"


def text():
    sections = [
        "# Every model\n\nWritten from the registry by `python -m tests.model_list`. All dynamics are risk-neutral.\n"
    ]
    for row in models()["models"].rows:
        products = "all" if row["products"] == ", ".join(PRODUCTS) else row["products"]
        sections.append(
            f"## {row['model']}\n\n{row['summary']}\n\n`{row['equation']}`\n\n- Parameters: {row['parameters']}\n"
            f"- Flaws: {row['flaws']}\n- Products: {products}\n- Engines: {row['engines']}\n"
        )
    return "\n".join(sections)


if __name__ == "__main__":
    PAGE.write_text(text(), encoding="utf-8")
