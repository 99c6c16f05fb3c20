"""Python runs this at its start when the folder is on PYTHONPATH."""

import operator
from types import SimpleNamespace

from support.windows import imitate

imitate(SimpleNamespace(setattr=setattr, setitem=operator.setitem))
