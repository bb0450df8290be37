"""Where the data of Green, Gerber and Nickerson's canvassing experiment are kept."""

from dataclasses import replace
from pathlib import Path

from proxiv_core.examples.canvassing.design import ROLES
from proxiv_core.examples.download import Folder, PublicFile

# The Stata and CSV files of the archive's release before the one on the Dataverse.
_OLDER_STATA = "a81ffb578452faacaa40030473ccee0a6bae56739c7a89a1d27ed3b901d100d8"
_OLDER_CSV = "bb2e1f91422f5e440bb7c1991bccb0f9a0697c40566e53a101654c8387812e0a"
_OLDER_TERMS = "CC BY-NC-ND 3.0"
_PINNED_COMMIT = "fc8abb6087fffd54e26ce26539ac8f09b693881b"

# The address, the checksum and the licence come from other people's download scripts, not from Yale's own record.
_AT_YALE = PublicFile(
    name="canvassing",
    host="the Yale Dataverse",
    url="https://dataverse.yale.edu/api/access/datafile/27228?format=original",
    page="https://doi.org/10.60600/YU/B9TZNZ",
    sha256="3c01c9669077aec486a56944dcf79e0b83040eb3b63069e84452ea11e3fee610",
    is_pinned=False,
    columns=tuple(dict.fromkeys(name for _, name in ROLES.assignments())),
    rows=18_933,
    original_name="GreenGerberNickerson",
    about="an archive; reportedly free for any use, under the licence CC0",
    older_releases=(_OLDER_STATA, _OLDER_CSV),
    older_terms=_OLDER_TERMS,
)
_AT_GITHUB = replace(
    _AT_YALE,
    host="lubospernis/dissertation on GitHub",
    url=f"https://github.com/lubospernis/dissertation/raw/{_PINNED_COMMIT}/data/GreenGerberNickerson_JP_2003.csv",
    sha256=_OLDER_CSV,
    is_pinned=True,
    suffix=".csv",
    about=f"a third party's older copy; for unchanged, credited, non-commercial use, under the licence {_OLDER_TERMS}",
)
CANVASSING_FILE = replace(_AT_YALE, fallback=_AT_GITHUB)


def fetch_canvassing(
    *,
    url: str | None = None,
    cache: Folder | None = None,
    checksum: str = CANVASSING_FILE.sha256,
    timeout: float = 30,
) -> Path:
    """Download the canvassing data of Green, Gerber and Nickerson (2003), unless they are cached already.

    It first asks the Yale Dataverse (doi:10.60600/YU/B9TZNZ) for the current release, which is reportedly under CC0.
    If that fails, it takes a third party's copy of an older release from the GitHub repository
    ``lubospernis/dissertation``, and says so in a `ReadWarning`. That copy must have the checksum on record, and its
    terms are CC BY-NC-ND 3.0. Both live addresses are untested: the tests use a local server.

    Parameters
    ----------
    url : str, optional
        An address of your own for the file. No other is then tried.
    cache : path, optional
        The folder to keep it in. The default is `PROXIV_CACHE` if that is set, and otherwise the user's cache folder.
    checksum : str
        The SHA-256 digest that is expected. A file with another is accepted, with a `ReadWarning`, if it has the
        study's columns and its 18,933 rows.
    timeout : float
        The longest silence that is allowed, in seconds.

    Returns
    -------
    Path
        The cached file, for `read_table`.

    Raises
    ------
    InputError
        If every download fails or brings something else. Nothing is then left in the cache.

    Examples
    --------
    >>> import proxiv_core as px
    >>> table = px.read_table(px.fetch_canvassing())  # doctest: +SKIP
    """
    file = replace(CANVASSING_FILE, sha256=checksum)
    if url is not None:
        file = replace(file, host="the address given", url=url, fallback=None)
    return file.fetch(cache, timeout)
