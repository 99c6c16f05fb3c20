import subprocess
import sys

SOMNOSCOPE = [sys.executable, "-m", "somnoscope"]


def somnoscope(*arguments, timeout=500, **options):
    """Runs the real command, and requires it to succeed."""
    done = _run(arguments, timeout, options)
    assert done.returncode == 0, done.stderr
    return done


def refusal(*arguments, timeout=120, **options):
    """Runs the real command, requires exit code 2 and one line of error, and returns that line."""
    done = _run(arguments, timeout, options)
    assert done.returncode == 2, done.stdout + done.stderr
    (line,) = done.stderr.splitlines()
    return line


def _run(arguments, timeout, options):
    command = [*SOMNOSCOPE, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=timeout, **options)
