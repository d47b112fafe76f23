import pytest

import gpu_tc


@pytest.fixture
def read(tmp_path):
    """Returns a function that reads text or bytes from a file without an extension."""

    def run(content, **options):
        path = tmp_path / "table"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return gpu_tc.read(path, **options)

    return run
