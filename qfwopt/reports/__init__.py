"""Resource reports."""

from qfwopt.reports.estimate import resources
from qfwopt.reports.ledger import Resources
from qfwopt.reports.report import Report

__all__ = ["Report", "Resources", "resources"]
