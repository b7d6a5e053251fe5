"""The graph-tool layer. Importing this package does not import graph-tool."""
