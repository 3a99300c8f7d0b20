"""Block-encodings, their algebra, and the singular value transformation."""

from qfwopt.encodings.base import BlockEncoding
from qfwopt.encodings.dense import block_encode
from qfwopt.encodings.transform import qsvt

__all__ = ["BlockEncoding", "block_encode", "qsvt"]
