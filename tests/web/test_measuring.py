"""An archive is measured in the server's own process, which has no limit on its memory."""

import io
import struct
import tracemalloc
import zipfile

import pytest

from commonwatt.web.limits import MB, Limits
from commonwatt.web.uploads import Uploads


@pytest.mark.parametrize("method", [zipfile.ZIP_DEFLATED, zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA])
def test_a_zip_whose_index_understates_a_size_is_not_unpacked_whole(tmp_path, method):
    with zipfile.ZipFile(packed := io.BytesIO(), "w", method) as archive:
        archive.writestr("meter.csv", bytes(4 * MB))
    data = packed.getvalue().replace(struct.pack("<I", 4 * MB), struct.pack("<I", 100))
    uploads = Uploads(tmp_path / "uploads", Limits(unpacked_mb=0.1))
    with uploads.receiving("meter.zip", len(data)) as (upload, path):
        path.write_bytes(data)
        tracemalloc.start()
        try:
            uploads.measure(upload)
            peak = tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()
    assert peak < MB
