"""A proven bound under SINR, by branch and price over stations. See docs/method.md.

An offer is what one station gives one user: a level, which is its share rounded up to a whole
number of 256ths, on certain UE chains. A column is one station's set of offers, under that
station's own interference. A cover is a set of offers, one of which a satisfied user must have.
"""
