"""The description of a problem, which scripts and case files both build, and its checks."""
