"""How every view labels samples, genes and groups.

A sample's label drops what all names share, and keeps what differs.
"""

import os
import re
from collections import Counter
from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd

# The groups' colours: seaborn's "colorblind" palette, which the book uses too.
COLOURS = ("#0173b2", "#de8f05", "#029e73", "#d55e00", "#cc78bc", "#ca9161", "#949494", "#56b4e9")
SEPARATORS = "-_. /:"
WORD = re.compile(r"(?:^|[-_. /:]+)[^-_. /:]*")  # with the separators before it
SHORT, LONG = 10, 24  # letters: shorter names stay whole, and longer labels are cut further
TOO_LONG = 48  # letters: half a line of the terminal
LONG_WORD, STUB = 12, 4


def printable(text: str) -> str:
    """Replace control characters, with which a name could rewrite the terminal or reorder text."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() or c == "\n" else "?" for c in text)


def one_line(text: object) -> str:
    """Return a user's text as one printable line."""
    return printable(str(text).replace("\n", " "))


def short_labels(names: Iterable[str]) -> dict[str, str]:
    """Return a label for each name. Shortening never gives two names the same label."""
    names = list(names)
    labels = [one_line(name) for name in names]
    if len(set(labels)) < len(set(names)):  # they differed only in letters that cannot be shown
        labels = [f"{label} ({place})" for place, label in enumerate(labels, 1)]
    if len(labels) > 1 and max(map(len, labels)) > SHORT:
        labels = _first_clear(_without_shared_words(labels), labels)
        for shorten in (_without_shared_start, _with_stubs):
            if max(map(len, labels)) > LONG:
                labels = _first_clear([shorten(labels)], labels)
    if max(map(len, labels), default=0) > TOO_LONG:
        labels = _first_clear((_cut(labels, size) for size in range(LONG, 2 * TOO_LONG)), labels)
    return dict(zip(names, labels, strict=True))


def _first_clear(candidates: Iterable[list[str]], otherwise: list[str]) -> list[str]:
    """Choose labels that all differ, and that cannot be taken for numbers in a sentence."""
    for labels in candidates:
        if len(set(labels)) == len(labels) and all(any(map(str.isalpha, x)) for x in labels):
            return labels
    return otherwise


def _without_shared_words(names: list[str]) -> Iterator[list[str]]:
    """Yield the names without the words that all have, and then with more and more put back."""
    split = [WORD.findall(name) for name in names]
    start = len(os.path.commonprefix(split))
    end = len(os.path.commonprefix([words[start:][::-1] for words in split]))
    middles = [words[start : len(words) - end] for words in split]
    shared = {word for word in middles[0] if all(words.count(word) == 1 for words in middles)}
    yield [_joined(word for word in words if word not in shared) for words in middles]
    for first in range(start, -1, -1):
        yield [_joined(words[first : len(words) - end]) for words in split]


def _joined(words: Iterable[str]) -> str:
    return "".join(words).strip(SEPARATORS)


def _without_shared_start(names: list[str]) -> list[str]:
    """Cut a shared start that no separator ends, but never within a number."""
    cut = len(os.path.commonprefix(names).rstrip("0123456789")) - STUB
    return ["…" + name[cut:] for name in names] if cut > STUB else names


def _with_stubs(names: list[str]) -> list[str]:
    """Cut a long first word that several names have, such as a run's, to what sets it apart."""
    firsts = [WORD.findall(name)[0] for name in names]
    uses, stubs = Counter(firsts), {}
    ordered = ["", *sorted(uses), ""]
    for before, word, after in zip(ordered, ordered[1:], ordered[2:], strict=False):
        alike = max(len(os.path.commonprefix([word, other])) for other in (before, after))
        keep = max(alike + 1, STUB)
        if uses[word] > 1 and len(word) > max(LONG_WORD, keep + STUB):
            stubs[word] = word[:keep] + "…"
    return [
        stubs.get(word, word) + name[len(word) :] for word, name in zip(firsts, names, strict=True)
    ]


def _cut(names: list[str], size: int) -> list[str]:
    """End the names that are too long at the first separator after ``size`` letters."""
    end = re.compile(rf"(?<=^.{{{size}}})([^-_. /:]*)[-_. /:].*")
    return [end.sub(r"\1…", name) if len(name) > TOO_LONG else name for name in names]


def relabelled(sentences: Iterable[str], labels: dict[str, str]) -> list[str]:
    """Put labels in place of the full names in finished sentences."""
    sentences = list(sentences)
    whole = "\n".join(sentences)
    names = [name for name, label in labels.items() if name != label and name in whole]
    if not names:
        return sentences
    choices = "|".join(map(re.escape, sorted(names, key=len, reverse=True)))
    # A name within a longer one, such as a file's, stays as it is.
    pattern = re.compile(rf"(?<![\w./-])(?:{choices})(?![\w/-]|\.\w)")
    return [pattern.sub(lambda found: labels[found[0]], sentence) for sentence in sentences]


def landmarks(targets: pd.DataFrame) -> dict[str, pd.Series]:
    """Return each target's gene, which is "controls" for a control without one, and chromosome."""
    unnamed = targets["gene"].isna() & targets["control"].eq(True)
    genes = targets["gene"].astype(object).mask(unnamed, "controls")
    return {"genes": genes, "chromosomes": targets["chrom"]}


def runs(values: pd.Series) -> tuple[list[int], list[str]]:
    """Return where each run of equal values starts, and its value, which is empty if missing."""
    cells = values.astype(object).where(values.notna(), "").to_numpy()
    starts = np.flatnonzero(np.append(True, cells[1:] != cells[:-1]))
    return starts.tolist(), [str(cell) for cell in cells[starts]]
