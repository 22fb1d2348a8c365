"""The exceptions that users see, and what they are told."""

import errno


class InputError(ValueError):
    """Input that cannot be used. The message names the cause and the cure."""


class BrokenInstall(ImportError):
    """A library that the estimator needs does not import."""


OUT_OF_MEMORY = (
    "Out of memory. Free some, raise the limit (`ulimit -v`, or the container's), or lower map.memory: the map "
    "reserves six times that in addresses, though it fills only its budget."
)
_SIGNS = "bad_alloc", "failed to map segment", "Cannot allocate memory", "can't start new thread"


def out_of_memory(error: BaseException) -> bool:
    """Each library says it in its own way."""
    if isinstance(error, MemoryError) or getattr(error, "errno", None) == errno.ENOMEM:
        return True
    said = isinstance(error, (ImportError, OSError, RuntimeError)) and any(sign in str(error) for sign in _SIGNS)
    return said or bool(error.__context__ and out_of_memory(error.__context__))


def explanation(error: Exception) -> str:
    """What to tell the user, or nothing for a fault of this program."""
    if out_of_memory(error):
        return OUT_OF_MEMORY
    if isinstance(error, ModuleNotFoundError):
        cure = "Run scripts/setup.sh in the checkout, or name an interpreter that has it in GENZ_LIO_PYTHON."
        return f"The Python package {error.name} is missing. {cure}"
    if isinstance(error, OSError):
        return f"{error.filename or 'a file'}: {error.strerror}. Check the path and the free space."
    return str(error) if isinstance(error, (InputError, BrokenInstall)) else ""
