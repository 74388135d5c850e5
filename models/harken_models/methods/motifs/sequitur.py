"""Nevill-Manning and Witten's Sequitur: a grammar in which no pair of symbols occurs twice."""

from collections.abc import Iterable, Iterator


class _Node:
    """A symbol in a rule's ring. The ring's head has no value; a rule's use has its head as one."""

    __slots__ = ("after", "before", "is_gone", "uses", "value")

    def __init__(self, value: "int | _Node | None" = None) -> None:
        self.value = value
        self.before = self.after = self
        self.uses = 0
        self.is_gone = False
        if isinstance(value, _Node):
            value.uses += 1

    @property
    def pair(self) -> tuple[object, object] | None:
        is_pair = not self.is_gone and self.value is not None and self.after.value is not None
        return (self.value, self.after.value) if is_pair else None

    def body(self) -> Iterator["_Node"]:
        node = self.after
        while node is not self:
            yield node
            node = node.after


def motifs(symbols: Iterable[int]) -> set[tuple[int, ...]]:
    """Return what each rule of a sequence's grammar stands for."""
    grammar, start = _Grammar(), _Node()
    for symbol in symbols:
        _link(start.before, _Node(symbol), start)
        grammar.check(start.before.before)

    meanings: dict[_Node, tuple[int, ...]] = {}

    def meaning(value: "int | _Node | None") -> tuple[int, ...]:
        if not isinstance(value, _Node):
            return () if value is None else (value,)
        if value not in meanings:
            meanings[value] = tuple(
                symbol for node in value.body() for symbol in meaning(node.value)
            )
        return meanings[value]

    meaning(start)
    # Sequitur dissolves a rule that is used only once; leaving it out comes to the same.
    return {symbols for rule, symbols in meanings.items() if rule.uses > 1}


def _link(*nodes: _Node) -> None:
    for before, after in zip(nodes, nodes[1:], strict=False):  # noqa: RUF007
        before.after, after.before = after, before


class _Grammar:
    def __init__(self) -> None:
        self._pairs: dict[tuple[object, object], _Node] = {}

    def check(self, node: _Node) -> None:
        """If the pair that starts at a node is also somewhere else, make both one rule."""
        pair = node.pair
        if pair is None:
            return
        other = self._pairs.get(pair)
        if other is None or other.pair != pair:
            self._pairs[pair] = node
        elif other not in (node, node.before, node.after):
            rule = other.before
            is_whole_rule = rule.value is None and other.after.after is rule and rule.uses
            if not is_whole_rule:
                rule = _Node()
                _link(rule, _Node(other.value), _Node(other.after.value), rule)
                self._pairs[pair] = rule.after
                self._replace(other, rule)
            if node.pair == pair:
                self._replace(node, rule)

    def _replace(self, node: _Node, rule: _Node) -> None:
        for old in (node, node.after):
            old.is_gone = True
            if isinstance(old.value, _Node):
                old.value.uses -= 1
        _link(node.before, use := _Node(rule), node.after.after)
        self.check(use.before)
        self.check(use)
