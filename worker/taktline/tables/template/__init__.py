"""Writes a request as the workbook that a planner fills in, and that reads back as the same plan."""

from taktline.tables.template.example import EXAMPLE
from taktline.tables.template.workbook import template_bytes

__all__ = ["EXAMPLE", "template_bytes"]
