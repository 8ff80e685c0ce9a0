import sys
from pathlib import Path

# `python -m` puts the working folder first, where a problems.py or a random.py would hide another module.
sys.path.sort(key=lambda place: Path(place) == Path.cwd() != Path(__file__).parents[1])

from decomp.app.cli import main

main()
