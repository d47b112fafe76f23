import pytest

import gpu_tc


@pytest.fixture
def read(tmp_path):
    """`gpu_tc.read` of text or bytes, in a file whose name says nothing."""

    def run(content, **options):
        path = tmp_path / "table"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return gpu_tc.read(path, **options)

    return run
