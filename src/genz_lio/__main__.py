"""The entry point of `genz-lio` and of `python -m genz_lio`."""

from genz_lio.process import prepare, run_and_exit


def main() -> None:
    prepare()
    from genz_lio.cli.app import run_app  # after `prepare`, which must precede NumPy

    run_and_exit(run_app)


if __name__ == "__main__":
    main()
