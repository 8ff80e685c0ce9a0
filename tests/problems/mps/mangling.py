"""Damage to a set of text files, as a hypothesis strategy."""

from hypothesis import strategies as st

WORDS = [
    *("", "0", "-1", "1e30", "-1e30", "1e-30", "nan", "inf", "1e999", "x", "*", "$", "'", "\xe9", "\0", "\n"),
    *("N", "E", "UP", "FX", "FR", "BV", "SC", "BL", "RHS", "ROWS", "RANGES", "ENDATA", "'MARKER'", "ROOT"),
    *("ADD", "MULTIPLY", "NORMAL", "null,", "[],", '"",'),
]


@st.composite
def mangled(draw, files):
    files = dict(files)
    words = WORDS + sorted({word for text in files.values() for word in text.split()})
    for _ in range(draw(st.integers(1, 3))):
        name = draw(st.sampled_from(sorted(files)))
        lines = files[name].split("\n")
        place = draw(st.integers(0, len(lines) - 1))
        action = draw(st.sampled_from(["replace", "replace", "insert", "drop", "move", "copy", "cut"]))
        if action in ("replace", "insert"):
            fields = lines[place].split()
            at = draw(st.integers(0, len(fields)))
            fields[at : at + (action == "replace")] = [draw(st.sampled_from(words))]
            lines[place] = " " * lines[place].startswith(" ") + " ".join(fields)
        elif action == "cut":
            lines[place] = lines[place][: draw(st.integers(0, len(lines[place])))]
        else:
            line = lines[place] if action == "copy" else lines.pop(place)
            if action != "drop":
                lines.insert(draw(st.integers(0, len(lines))), line)
        files[name] = "\n".join(lines)
    return files


def write(folder, files):
    for name, text in files.items():
        (folder / name).write_text(text, "utf-8")
    return folder
