import decomp


def short_example(folder, weeks=0, days=0):
    """The start of the example's four weeks."""
    file = decomp.example("syfop", folder) / "network.toml"
    text = file.read_text()
    assert "steps = 672" in text
    file.write_text(text.replace("steps = 672", f"steps = {168 * weeks + 24 * days}"))
    return folder
