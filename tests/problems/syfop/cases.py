import decomp


def short_example(folder, weeks):
    """The first weeks of the example's four."""
    file = decomp.example("syfop", folder) / "network.toml"
    text = file.read_text()
    assert "steps = 672" in text
    file.write_text(text.replace("steps = 672", f"steps = {168 * weeks}"))
    return folder
