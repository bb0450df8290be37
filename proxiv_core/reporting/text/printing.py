"""Where `Result` still looks for its printed forms."""

from proxiv_core.reporting.files.printing import as_html, as_text

__all__ = ["as_html", "as_text"]
