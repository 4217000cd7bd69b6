"""A regression request, carried out: from columns to terms, a fit, and its table."""
