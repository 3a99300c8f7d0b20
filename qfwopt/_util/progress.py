"""A progress bar on standard error."""

from __future__ import annotations


class ProgressBar:
    """Shows the share of a task that is done, and a line about its state."""

    def __init__(self, title: str) -> None:
        from rich import progress
        from rich.console import Console

        console = Console(stderr=True)
        self._bar = progress.Progress(
            progress.TextColumn("{task.description}", markup=False),
            progress.BarColumn(bar_width=20),
            progress.TaskProgressColumn(),
            progress.TimeElapsedColumn(),
            progress.TextColumn("{task.fields[state]}", markup=False),
            console=console,
            transient=console.is_terminal,
            redirect_stdout=False,
        )
        self._task = self._bar.add_task(title, total=1.0, state="")
        self._bar.start()

    def update(self, done: float, state: str) -> None:
        """Show that the share `done` is finished."""
        self._bar.update(self._task, completed=min(max(done, 0.0), 1.0), state=state)

    def close(self) -> None:
        """Give the terminal back."""
        self._bar.stop()
