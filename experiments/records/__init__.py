"""A failure record, read in three steps.

`cells` holds the file as it is. `layout` decides what it means, and says what was stated, proved or guessed.
`lives` follows a layout, and guesses nothing. `questions` tries the other readings of each guess.
"""
