"""Remakes every figure in `validation/tables` that was computed for this project. Nothing here calls stopline.

A table's header names its program, as in `# reference: references/programs/fourier.py, by Lewis's integral`. A program
is a module of `programs` with a function `price(job)`. What several programs share is in `parts`.
"""
