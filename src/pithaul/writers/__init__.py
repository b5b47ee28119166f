"""Write results, exports and drafts. Every file goes through `swap`, whole or not at all.

The package is not called `write`, because importing it would then hide the function `pithaul.write`.
"""
