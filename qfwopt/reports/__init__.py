"""Resource reports."""

from qfwopt.reports.ledger import Resources

__all__ = ["Resources"]
