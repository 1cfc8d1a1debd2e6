"""Facts and readings held in memory, for rules that look them up."""

from collections import defaultdict

from prudentials.rules.register.versions import FactBook


class Held:
    def __init__(self, blocks):
        self._days = defaultdict(lambda: defaultdict(list))
        for block in blocks:
            self._days[block.day][block.stream].append(block)

    def streams(self, prefix, ids, span):
        return {stream: blocks for stream, blocks in self._days[span.day].items() if stream.startswith(prefix)}


def book_of(facts):
    book = FactBook()
    for number, fact in enumerate(facts):
        book.add(str(number), fact)
    return book
