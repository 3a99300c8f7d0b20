"""Reading and writing users' files."""

from qfwopt.io._read import read_table
from qfwopt.io._table import Table
from qfwopt.io._write import write_table

__all__ = ["Table", "read_table", "write_table"]
