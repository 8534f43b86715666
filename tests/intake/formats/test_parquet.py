import io
import threading
from types import SimpleNamespace

from basket_core.intake.formats import parquet
from tests.intake.files import COLUMNS, FORMATS


def test_a_parquet_file_is_read_on_the_calling_thread_alone(monkeypatch):
    threads = set()

    class Watched(io.BytesIO):
        def read(self, *size):
            threads.add(threading.get_ident())
            return super().read(*size)

    monkeypatch.setattr(parquet, "io", SimpleNamespace(BytesIO=Watched))
    grid = parquet.read_parquet(FORMATS["parquet"]([COLUMNS, ["A", "1", 1, "PR"]]))
    assert grid.top() == [["A", "1", "1", "PR"]]
    assert threads == {threading.get_ident()}
