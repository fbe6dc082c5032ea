import itertools

import pytest


@pytest.fixture
def file(tmp_path):
    """Write text or bytes to a new file, exactly as given."""
    numbers = itertools.count(1)

    def write(content, suffix=".csv"):
        path = tmp_path / f"table{next(numbers)}{suffix}"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write
