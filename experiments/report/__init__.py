"""The kit from which studies build their output: blocks, number formats, the page, the terminal and a figure style.

It knows no study.
"""
