"""Tables as people save them: CSV files, workbooks and DataFrames."""

from .cells import is_empty, split_unit
from .table import Table, read_table

__all__ = ["Table", "is_empty", "read_table", "split_unit"]
