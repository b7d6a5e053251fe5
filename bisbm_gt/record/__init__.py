"""The one immutable record of a fit, and its saved form."""
