"""`harken compile`."""

from harken.cli.terminal import progress_bars


def compile_kernels() -> None:
    """Compile the ready models' kernels now, so that the first start need not."""
    from harken_models.interface import compile_all, compiling_ahead, ready_file, ready_names

    files = {name: ready_file(name) for name in ready_names()}
    with compiling_ahead([*files.values()]), progress_bars() as report:
        for done, (name, file) in enumerate(files.items()):
            report("Compiling", done, len(files))
            compile_all(file, name)
        report("Compiling", len(files), len(files))
