"""The nuisance models. docs/auto.md explains `auto`, whose entry point is `auto.grow`.

Each number that could have been otherwise is named at the top of the file that uses it, with its origin:

    Derived   it follows from a formula or a published rule
    Tuned     it was chosen by the error that it leaves on simulated designs
    Budget    it bounds time or memory, and a more generous value would only be slower
    Guard     it keeps the arithmetic finite, or a degenerate input harmless
    Format    it is part of what a stored model means, and can never change
"""
