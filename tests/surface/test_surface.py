"""released.txt is the surface of the last release. It is replaced by current.txt at a release, and never edited."""

import subprocess
import sys

import pytest

from surface.listing import read, surface


@pytest.fixture(scope="module")
def current():
    return surface()


def breaks(released, current):
    for entry, parts in released.items():
        if entry not in current:
            yield f"{entry} is gone"
            continue
        now = current[entry]
        yield from (f"{entry} lost {part}" for part in parts if part not in now and part.rstrip("!") not in now)
        yield from (f"{entry} now needs {part}" for part in now if part.endswith("!") and part not in parts)


def test_a_change_to_the_public_surface_is_seen(current):
    assert current == read("current.txt"), "if that is meant, run: python tests/surface/listing.py"


def test_all_that_was_released_is_still_there(current):
    assert list(breaks(read("released.txt"), current)) == []


@pytest.mark.parametrize("now", [{}, {"f": ["0:a!"]}, {"f": ["0:b", "1:a!"]}, {"f": ["0:a!", "1:b", "c!"]}])
def test_a_break_is_noticed(now):
    assert list(breaks({"f": ["0:a!", "1:b"]}, now))


def test_a_program_can_read_what_a_field_means():
    program = "import commonwatt; print(commonwatt.Household.model_fields['load'].description)"
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "Demand that cannot move.\n"
