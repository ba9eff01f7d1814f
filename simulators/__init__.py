"""One seeded physical world, served as the bytes that real instruments would send.

Nothing here uses the drivers or the analysis, so its truth can be held against them.
"""
