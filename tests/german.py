"""Telling English from German."""

import re

# Common in our English messages, and no German words.
_ENGLISH = """
    and any are be because between but by cannot check choose column columns could does each file
    files for from give has have hour hours input instead into is it its leave line lines missing
    more must no none not number of one only or outside row rows should speed such than that the
    their them there these they this those to too unit unknown use value values were where
    which with without would write you your
"""


def english_words_in(text):
    """The common English words in a text, except in backticks, quotes, flags and file names."""
    prose = re.sub(r"`[^`]*`|'[^']*'|\"[^\"]*\"|--\S+", " ", text)
    words = re.findall(r"(?<![\w./-])[A-Za-z]?[a-z]+(?![\w/=-]|\.\w)", prose)
    return sorted({word.lower() for word in words} & set(_ENGLISH.split()))
