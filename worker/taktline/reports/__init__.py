"""A result for planners: the summary, the chart, the launch list, the workbook, and comparisons.

Importing this loads neither NumPy nor Numba, so that the command starts quickly.
"""

from taktline.reports.chart import write_chart
from taktline.reports.files import ExportError
from taktline.reports.launch_list import write_launch_list
from taktline.reports.view import PlanView
from taktline.reports.workbook import write_workbook

__all__ = ["ExportError", "PlanView", "write_chart", "write_launch_list", "write_workbook"]
