"""What some tests need beyond the Python packages. Without it they are skipped, except in CI."""

import os
import shutil

import pytest


def require(is_there, remedy):
    if not is_there:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(remedy)


def require_program(name, package):
    require(shutil.which(name), f"no `{name}`; install {package} with your package manager")
