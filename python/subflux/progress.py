"""A progress bar for terminals and notebooks."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from tqdm import tqdm


@contextmanager
def bar(start: float, end: float, shown: bool | None) -> Iterator[Callable[[float], object]]:
    """Gives a function to call with the time. `None` shows the bar after a second, if somebody is there to see it."""
    is_watched = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    if not (is_watched if shown is None else shown) or not start < end:
        yield lambda time: None
        return
    style = "{percentage:3.0f}% {bar} {desc}, {remaining} left"
    with tqdm(total=1.0, bar_format=style, desc=f"t = {start:.5g}", delay=0 if shown else 1, leave=False) as drawn:

        def show(time: float) -> None:
            drawn.set_description_str(f"t = {time:.5g}", refresh=False)
            drawn.update(min(max((time - start) / (end - start), 0.0), 1.0) - drawn.n)

        yield show
