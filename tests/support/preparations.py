"""What a table of cases does to a rig's cell before it runs a skill."""


def fault(spelling, **keys):
    return lambda cell: cell.inject(spelling, **keys)


def run(skill, **ports):
    return lambda cell: cell.run(skill, **ports)


def given(**values):
    return lambda cell: cell.values.update(values)


def wait(seconds):
    return lambda cell: cell.wait(seconds)


def bias(signal, by):
    def shift(cell):
        cell.truth.signals[signal].bias += by

    return shift


def both(*steps):
    return lambda cell: [step(cell) for step in steps]


def reference_at_stop(cell):
    """The gantry's reference block waits on the conveyor, and `top` is where."""
    cell.truth.survey.set_out()
    cell.run("MeasureBlock")
    cell.run("FindStaged")


def few_marks(cell):
    """The gantry's cell lists only as many marks as a fit needs."""
    live = cell._executive.cell
    live.amend("marks.posts", [dict(post) for post in live.config.tables["marks"].posts[:5]])
