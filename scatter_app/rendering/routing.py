"""Which groups of each stream go through a step, and where they may sound afterwards."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from typing import NamedTuple

from scatter_app.atoms.book import Book
from scatter_app.atoms.regions import Range
from scatter_app.atoms.selection import hull
from scatter_app.rendering.extent import Extent
from scatter_app.rendering.material import streams_of
from scatter_app.rendering.stream import Pass, Places, Stream
from scatter_app.transform_kit.base import Context, Guest, Transform
from scatter_app.transform_kit.reach import Reach

NOWHERE = (math.inf, -math.inf)
_MOST_PUT_OFF = 16
"""After this many steps, where groups were found is worked out at once, or asking for it would recurse deeply."""


class Route(NamedTuple):
    """What a step with a scope does to one stream. It holds for as long as `inputs` are the same."""

    inputs: tuple[object, ...]
    places: tuple[Places, ...]
    found: Reach
    before: Range
    after: Range

    def spread(self) -> Reach:
        return self.found


class Routed(NamedTuple):
    streams: list[Stream]
    touched: tuple[Range, Range]
    """The times that what the step changes may lie within, before it and after."""
    routes: dict[tuple[int, bool], Route]
    """By each stream's source, and whether it is a residual."""


class Router:
    """For one step. `setting` is all that it depends on but its own values and the atoms that it is given."""

    def __init__(self, transform: Transform, context: Context, extent: Extent, setting: tuple[object, ...]) -> None:
        self._transform, self._context, self._extent, self._setting = transform, context, extent, setting

    def route(
        self, streams: list[Stream], apply: Callable[[Book], Book], known: dict[tuple[int, bool], Route]
    ) -> Routed:
        """`known` are the routes that the same step had in another chain."""
        own, for_all = Pass(apply, self._reach), self._transform.declares("others")
        if not (for_all or self._transform.declares("apply")):
            return Routed(streams, (NOWHERE, NOWHERE), {})
        if self._context.scope.everything:
            return Routed([self._wholly(stream, own) for stream in streams], (NOWHERE, NOWHERE), {})
        leaving, routes = [], {}
        for stream in streams:
            if groups := self._extent.groups(stream):
                key = stream.source, stream.residual
                route = routes[key] = self._route(stream, groups, known.get(key))
                passes = (*stream.passes, (own, None if for_all else groups))
                leaving.append(replace(stream, found=route.spread, places=stream.places + route.places, passes=passes))
            else:
                leaving.append(replace(stream, passes=(*stream.passes, (own, None))) if for_all else stream)
        before, after = hull(each.before for each in routes.values()), hull(each.after for each in routes.values())
        return Routed(leaving, (before or NOWHERE, after or NOWHERE), routes)

    def _wholly(self, stream: Stream, own: Pass) -> Stream:
        earlier, passes = stream.found, (*stream.passes, (own, None))
        found = cache(lambda: self._spread(earlier(), earlier()))
        if len(passes) > _MOST_PUT_OFF:
            found()
        if (reach := self._reach(stream.reach)) is stream.reach:
            return replace(stream, found=found, passes=passes)
        return replace(stream, base=reach, places=(), found=found, passes=passes)

    def _route(self, stream: Stream, groups: frozenset[int], known: Route | None) -> Route:
        places = [each for each in stream.places if not each.groups.isdisjoint(groups)]
        inputs = (self._setting, groups, stream.base, stream.found(), *places)
        if known is not None and known.inputs == inputs:
            return known
        inside = Reach.join([stream.base, *(each.reach for each in places)]).of_groups(groups)
        inside = inside.within(*self._extent.present)
        pieces = self._extent.cut(inside)
        moved = self._transform.reach(pieces, self._context)
        added = () if moved is inside else (Places(groups, pieces.union(moved)),)
        found = self._spread(stream.found(), stream.found().of_groups(groups))
        return Route(inputs, added, found, pieces.hull, moved.hull)

    def _spread(self, found: Reach, part: Reach) -> Reach:
        """A step that lengthens atoms without retiming them makes them cover more of their source."""
        if self._transform.declares("retime"):
            return found
        return found.at_least_as_long_as(self._transform.reach(part, self._context))

    def _reach(self, reach: Reach) -> Reach:
        if self._context.scope.everything:
            return self._transform.reach(reach, self._context)
        inside = reach.within(*self._extent.present)
        pieces = self._extent.cut(inside)
        moved = self._transform.reach(pieces, self._context)
        if moved is inside:
            return reach
        # Cut atoms only get longer, and it is cheaper to allow that for all than to add a row for each.
        reach = self._extent.cut(reach)
        return reach if moved is pieces else Reach.join([reach, moved])


def with_guest(routed: Routed, guest: Guest, welcome: Callable[[Book], Book]) -> Routed:
    """With streams for what a step brings in, which `welcome` fits to the sound."""
    passes = ((Pass(welcome, guest.reach), None),)
    streams = [
        replace(stream, base=guest.reach(stream.base.within(*guest.span)), source=guest.source, passes=passes)
        for stream in streams_of(guest.material)
    ]
    after = hull((routed.touched[1], *(stream.base.hull for stream in streams))) or NOWHERE
    return Routed(routed.streams + streams, (routed.touched[0], after), routed.routes)
