"""The entry point of `genz-lio` and of `python -m genz_lio`."""

from genz_lio.process import abrupt_interrupt, prepare, run_and_exit


def _run() -> None:
    with abrupt_interrupt():
        prepare()
        from genz_lio.cli.app import run_app  # after `prepare`, which must precede NumPy
    run_app()


def main() -> None:
    run_and_exit(_run)


if __name__ == "__main__":
    main()
