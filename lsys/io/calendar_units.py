"""The length of a day, and the moment from which dates are counted, for all the layers that handle dates."""

from __future__ import annotations

from datetime import datetime

SECONDS_PER_DAY = 86_400
EPOCH = datetime(1970, 1, 1)
