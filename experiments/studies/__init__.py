"""A folder for each command, with its computation, result, wording, sections and figures."""
