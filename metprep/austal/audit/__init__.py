"""The audit of a project's folder, whoever made it. It only reads.

    folder --read--> Evidence --checks--> findings

`evidence` holds what AUSTAL will read. A check is a function that yields `findings`, and `verdict`
lists them by topic: `start`, `series` and `source`, `run`, `fields`, and `site`. `agreement` has
the comparisons that also serve as warnings in other commands.
"""
