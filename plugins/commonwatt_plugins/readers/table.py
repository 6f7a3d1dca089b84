"""Any table of times and numbers."""

from commonwatt.plugin import Reader, Recording, Source


class TableReader(Reader):
    """CSV, TSV, xlsx, xls, HTML, Parquet or JSON, in any utility's layout."""

    name = "table"
    fallback = True

    def recognises(self, source: Source) -> bool:
        return True

    def read(self, source: Source) -> Recording:
        # Compiling its vocabulary takes a moment, which a run without files should not pay.
        from commonwatt_plugins.readers.tables.pipeline import read_table

        return Recording(read_table(source)[1])
