"""`harken compile`."""

from harken.cli.terminal import progress_bars


def compile_kernels() -> None:
    """Compile the ready models' kernels now, so that the first start need not."""
    from harken_models.ready import find_model_file, ready_names
    from harken_models.warm_up import run_discovery
    from harken_models.warming import decode_warm

    with progress_bars() as report:
        for done, name in enumerate(names := ready_names()):
            report("Compiling", done, len(names))
            file = find_model_file(name).read_bytes()
            run_discovery(decode_warm(file, name, is_alone=True))
        report("Compiling", len(names), len(names))
