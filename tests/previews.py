"""Previews of tuning, without the time that a whole map takes."""

import pytest

from proxiv_core.inference.previews import Previews


class Enough(Exception):
    pass


def first_previews(workspace, settings):
    """Those of these settings alone, or of their row if they are on the map. They stand as the recommended ones."""

    def stop():
        raise Enough

    previews = Previews(settings.missing)
    previews.recommended = settings
    with pytest.raises(Enough):
        previews.complete(workspace, settings, on_news=stop)
    return previews
