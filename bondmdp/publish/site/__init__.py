"""The notebooks, the manual and an explorer, as a static site that needs no network."""

from bondmdp.publish.site._build import build_book

__all__ = ["build_book"]
