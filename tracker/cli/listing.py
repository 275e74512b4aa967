"""The commands that list what the solver can be given."""

from tracker.cli import flags as f


def presets(format: f.Output = f.Format.table) -> None:
    """List the presets, and how each differs from the default."""
    import pandas as pd

    from solver.presets import DEFAULT_PRESET, PRESETS, departures, resolve, spelled

    rows = [
        (name, p.follows, " ".join(spelled(departures(DEFAULT_PRESET, resolve(name))))) for name, p in PRESETS.items()
    ]
    f.show(pd.DataFrame(rows, columns=["preset", "follows", "settings"]), format)


def options(preset: f.Preset = "glucose4", format: f.Output = f.Format.table) -> None:
    """List the options that --set takes, with their values in a preset."""
    import pandas as pd

    from solver.options import OPTIONS, allowed
    from solver.presets import resolve

    rows = [(name, str(value).lower(), OPTIONS[name].help, allowed(name)) for name, value in resolve(preset).items()]
    f.show(pd.DataFrame(rows, columns=["option", "value", "meaning", "takes"]), format)
