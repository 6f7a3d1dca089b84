"""An order of elimination: rounds of unconnected nodes of low degree, then the hubs."""

from __future__ import annotations

from commonwatt_plugins.backends.banded.kernels.records import Graph

NO_ROOM, TOO_DENSE = -1, -2
TALLIED_DEGREE = 256
_SHARE_PER_ROUND = 48
_SPARE = 2
# Places in `Graph.counts`.
POOL_USED, STAMP, ELIMINATED = range(3)


def order_nodes(graph: Graph) -> int:
    """Fill in the pattern, and return 0, NO_ROOM or TOO_DENSE."""
    if not _connect(graph):
        return NO_ROOM
    live, rounds, spent = graph.pattern.nodes, 0, 0
    while live:
        limit = _degree_limit(graph, live)
        hub = graph.live[0] if limit < 0 else -1
        rounds += 1
        kept = 0
        for place in range(live):
            node = graph.live[place]
            if node == hub or (graph.degree[node] <= limit and graph.rank[node] == 0 and graph.busy[node] != rounds):
                spent += graph.degree[node] * (graph.degree[node] - 1) // 2
                if spent > graph.budget:
                    return TOO_DENSE
                if not _eliminate(graph, node, rounds):
                    return NO_ROOM
            else:
                graph.live[kept] = node
                kept += 1
        live = kept
    return 0


def _connect(graph: Graph) -> bool:
    """List the neighbours of each row and of each dense column."""
    by_row, used = graph.by_row, 0
    for node in range(graph.pattern.nodes):
        graph.first[node], graph.live[node], graph.mark[node] = used, node, node + 1
        if used + graph.pattern.nodes + _SPARE >= graph.room:
            return False
        if node >= by_row.rows:
            used = _list_rows(graph, node, graph.dense[node - by_row.rows], used)
        else:
            for entry in range(by_row.start[node], by_row.start[node + 1]):
                other = graph.node_of[by_row.minor[entry]]
                if other < 0:
                    used = _list_rows(graph, node, by_row.minor[entry], used)
                elif graph.rank[other] >= graph.rank[node]:
                    graph.pool[used] = other
                    used += 1
        graph.degree[node] = used - graph.first[node]
        graph.capacity[node] = graph.degree[node] + _SPARE
        used += _SPARE
    graph.counts[POOL_USED], graph.counts[STAMP] = used, graph.pattern.nodes
    return True


def _list_rows(graph: Graph, node: int, column: int, used: int) -> int:
    for place in range(graph.by_column.start[column], graph.by_column.start[column + 1]):
        row = graph.by_column.minor[place]
        if graph.mark[row] != node + 1 and graph.rank[row] >= graph.rank[node]:
            graph.pool[used], graph.mark[row] = row, node + 1
            used += 1
    return used


def _degree_limit(graph: Graph, live: int) -> int:
    """The least degree that admits a fair share of the ordinary nodes, or -1 if only hubs are left."""
    tally, ordinary = graph.tally, 0
    for degree in range(TALLIED_DEGREE + 1):
        tally[degree] = 0
    for place in range(live):
        node = graph.live[place]
        if graph.rank[node] == 0:
            tally[min(graph.degree[node], TALLIED_DEGREE)] += 1
            ordinary += 1
    if not ordinary:
        return -1
    admitted = 0
    for degree in range(TALLIED_DEGREE):
        admitted += tally[degree]
        if admitted * _SHARE_PER_ROUND >= ordinary:
            return degree
    return graph.pattern.nodes


def _eliminate(graph: Graph, node: int, this_round: int) -> bool:
    """Record the node's entries, and join its neighbours to each other."""
    pattern, position = graph.pattern, graph.counts[ELIMINATED]
    start = pattern.entry_start[position]
    stop = start + graph.degree[node]
    if stop > graph.room:
        return False
    for entry in range(start, stop):
        pattern.other[entry] = graph.pool[graph.first[node] + entry - start]
    pattern.order[position], pattern.entry_start[position + 1] = node, stop
    graph.counts[ELIMINATED] += 1
    for entry in range(start, stop):
        neighbour = pattern.other[entry]
        graph.busy[neighbour] = this_round
        if not _join(graph, neighbour, node, start, stop):
            return False
    return True


def _join(graph: Graph, node: int, gone: int, start: int, stop: int) -> bool:
    pool, mark, first = graph.pool, graph.mark, graph.first[node]
    stamp = graph.counts[STAMP] + 1
    graph.counts[STAMP] = mark[node] = stamp
    most, target = graph.degree[node] + stop - start - 1 - (graph.rank[node] == 0), first
    if most > graph.capacity[node]:
        target = graph.counts[POOL_USED]
        if target + 2 * most >= graph.room:
            return False
        graph.first[node], graph.capacity[node], graph.counts[POOL_USED] = target, 2 * most, target + 2 * most
    end = target
    for place in range(first, first + graph.degree[node]):
        other = pool[place]
        mark[other] = stamp
        if other != gone:
            pool[end] = other
            end += 1
    for entry in range(start, stop):
        other = graph.pattern.other[entry]
        if mark[other] != stamp and graph.rank[other] >= graph.rank[node]:
            pool[end] = other
            end += 1
    graph.degree[node] = end - target
    return True
