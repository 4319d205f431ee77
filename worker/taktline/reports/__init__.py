"""A result for planners: the chart and the launch list."""

from taktline.reports.chart import write_gantt
from taktline.reports.launch_list import write_launch_list
from taktline.reports.outputs import ExportError

__all__ = ["ExportError", "write_gantt", "write_launch_list"]
