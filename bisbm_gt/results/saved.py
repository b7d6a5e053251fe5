"""Open a saved fit of any kind."""

from __future__ import annotations

import lzma
import zipfile
import zlib
from pathlib import Path
from tokenize import TokenError

from ..io.limits import TooLarge
from ..record.archive import NewerVersion, read_archive
from ..record.packing import unpack
from ..writing.atomic import FilePath, note_input
from .fit import Fit, NestedFit
from .multipartite import MultipartiteFit, as_fit

# What zipfile, json, NumPy and our own checks raise on bytes that are not what they should be.
_DAMAGE = (
    *(zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, OSError, RuntimeError),
    *(SyntaxError, TokenError, LookupError, TypeError, ValueError, OverflowError),
)


def load_fit(path: FilePath) -> Fit | NestedFit | MultipartiteFit:
    """Read a file written by `Fit.save` or `bisbm fit --save`. No code in it is ever run.

    Parameters
    ----------
    path : str or os.PathLike
        The saved fit.

    Returns
    -------
    Fit, NestedFit or MultipartiteFit
        The fit, of the class that was saved.

    Raises
    ------
    ValueError
        If the file is damaged, is no saved fit, has a newer version of the format, or unpacks past
        the limit on size, which the environment variable ``BISBM_UNPACK_LIMIT`` raises.
    """
    note_input(path)
    with open(Path(path).expanduser(), "rb") as stream:
        try:
            return as_fit(unpack(*read_archive(stream)))
        except (NewerVersion, TooLarge) as error:
            raise ValueError(f"{path}: {error}") from None
        except _DAMAGE as error:
            raise ValueError(
                f"{path} is not a saved fit, or is damaged ({error}). "
                "Give a file written by Fit.save or `bisbm fit --save`."
            ) from error
