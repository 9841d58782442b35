"""Print a benchmark's tables as Markdown, a row at a time."""


def table(title: str, *columns: str, words: tuple[int, ...] = (0,)) -> None:
    """The columns listed in `words` align left, and the others right."""
    print(f"\n{title}\n")
    row(*columns)
    row(*("---" if i in words else "---:" for i in range(len(columns))))


def row(*cells: str) -> None:
    print(f"| {' | '.join(cells)} |", flush=True)
