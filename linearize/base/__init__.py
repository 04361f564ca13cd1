"""What everything else stands on: errors, limits, numbers, output, progress and threads."""

import time

LOADED_AT = time.time()
