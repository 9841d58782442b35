"""Every setting, validated once and frozen."""

from .load import dump_case, load_case, validated
from .settings import Case
from .text import parse_pixel_size, parse_value

__all__ = ["Case", "dump_case", "load_case", "parse_pixel_size", "parse_value", "validated"]
