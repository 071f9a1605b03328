"""Arithmetic on spans of minutes."""

from collections.abc import Iterable

from mirab.optimizers.canal.problem import Span


def merged(spans: Iterable[Span]) -> list[Span]:
    """The same minutes, as spans in order and apart."""
    result: list[Span] = []
    for span in sorted(spans):
        if result and span.from_min <= result[-1].to_min:
            result[-1] = Span(result[-1].from_min, max(result[-1].to_min, span.to_min))
        elif span.from_min < span.to_min:
            result.append(span)
    return result


def within(spans: Iterable[Span], to_min: int) -> list[Span]:
    """The part of the spans that lies from 0 to `to_min`."""
    return merged(Span(max(begin, 0), min(end, to_min)) for begin, end in spans)


def gaps(spans: Iterable[Span], to_min: int) -> list[Span]:
    """The minutes from 0 to `to_min` that no span covers."""
    edges = [0, *(edge for span in within(spans, to_min) for edge in span), to_min]
    return merged(map(Span, edges[::2], edges[1::2]))


def earlier(spans: Iterable[Span], by_min: int) -> list[Span]:
    return [Span(begin - by_min, end - by_min) for begin, end in spans]
