/* Paths are followed from the roots, the heaviest first, so the budget goes where the time is.
 * Once it is spent, or a path is too light to see, only functions that have no node yet get one. */
#include "analysis/estimate.h"

#include <math.h>
#include <stdlib.h>

#include "analysis/roots.h"
#include "base/array.h"
#include "base/order.h"

#define LIGHTEST_SHARE_OF_TOTAL 1e-5
/* Every node keeps a weight, so that a function's figures always have somewhere to go. */
#define LIGHTEST_WEIGHT 1e-12
/* Bounds the search for recursion, which climbs the whole path. */
enum { DEEPEST_REPEAT = 400 };

/* A node that is made, or waits in the heap. */
typedef struct {
    double time;
    double weight; /* its part of its function's time */
    double call_weight; /* in proportion to its part of its function's calls */
    FunctionId function;
    NodeId parent; /* in `guesses` */
    NodeId node; /* in the tree */
    uint32_t depth;
    size_t edge; /* in `edges` */
} Guess;

typedef struct {
    NodeId first_guess; /* ROOT_NODE until it has one */
    size_t first_edge;
    double weight; /* of its guesses */
    double call_weight;
    Figures left; /* what its nodes have not been given yet */
} Share;

typedef struct {
    const Table *table;
    Track *tree;
    Arrivals *arrivals; /* by FunctionId */
    Share *shares; /* by FunctionId */
    Ranked *edges; /* by caller, then by falling time */
    size_t edge_count;
    Guess *guesses;
    size_t guess_count;
    size_t guess_capacity;
    Guess *heap;
    size_t heap_count;
    size_t heap_capacity;
    size_t budget;
    double lightest_time;
} Estimator;

static double positive(double value) {
    return value > 0 && isfinite(value) ? value : 0;
}

static double fraction(double part, double whole) {
    return whole > 0 ? fmin(positive(part / whole), 1) : 1;
}

static bool heap_push(Estimator *estimator, Guess guess) {
    if (!ARRAY_RESERVE(estimator->heap, estimator->heap_capacity, estimator->heap_count + 1)) {
        return false;
    }
    Guess *heap = estimator->heap;
    size_t at = estimator->heap_count++;
    for (; at && heap[(at - 1) / 2].time < guess.time; at = (at - 1) / 2) {
        heap[at] = heap[(at - 1) / 2];
    }
    heap[at] = guess;
    return true;
}

static Guess heap_pop(Estimator *estimator) {
    Guess *heap = estimator->heap;
    Guess top = heap[0];
    Guess last = heap[--estimator->heap_count];
    size_t at = 0;
    for (size_t child = 1; child < estimator->heap_count; at = child, child = 2 * at + 1) {
        child += child + 1 < estimator->heap_count && heap[child + 1].time > heap[child].time;
        if (heap[child].time <= last.time) {
            break;
        }
        heap[at] = heap[child];
    }
    heap[at] = last;
    return top;
}

/* The part of the callee's time that this edge brings. */
static double edge_weight(const Estimator *estimator, const Edge *edge) {
    const Arrivals *arrivals = &estimator->arrivals[edge->callee];
    if (edge->count_only) {
        return fraction((double)edge->figures.calls,
                        arrivals->outside_calls + arrivals->unexplained_calls);
    }
    return fraction(edge->figures.cumulative_time,
                    estimator->shares[edge->callee].left.cumulative_time);
}

/* The part of a root's time that no edge brings. */
static double root_weight(const Figures *figures, const Arrivals *arrivals) {
    if (arrivals->unexplained_calls == 0) {
        return 1;
    }
    double by_calls = fraction(arrivals->unexplained_calls, (double)figures->primitive_calls);
    if (!(arrivals->outside_time > 0)) {
        return by_calls;
    }
    double by_time = 1 - fraction(arrivals->outside_time, figures->cumulative_time);
    /* The edges of a recursive function also hold time that the root's own calls contain. */
    return figures->primitive_calls < figures->calls ? fmax(by_time, by_calls) : by_time;
}

static bool offer(Estimator *estimator, Guess guess) {
    guess.weight = fmax(guess.weight, LIGHTEST_WEIGHT);
    guess.call_weight = fmax(guess.call_weight, LIGHTEST_WEIGHT);
    guess.time = guess.weight * positive(estimator->shares[guess.function].left.cumulative_time);
    return heap_push(estimator, guess);
}

/* Offers the call that `edges[at]` stands for, if that is an edge of the parent's function. */
static bool offer_edge(Estimator *estimator, NodeId parent, size_t at) {
    const Guess *caller = &estimator->guesses[parent];
    if (at >= estimator->edge_count || estimator->edges[at].group != caller->function) {
        return true;
    }
    const Edge *edge = &estimator->table->edges[estimator->edges[at].id];
    return offer(estimator, (Guess){.weight = caller->weight * edge_weight(estimator, edge),
                                    .call_weight = caller->weight * (double)edge->figures.calls,
                                    .function = edge->callee,
                                    .parent = parent,
                                    .depth = caller->depth + 1,
                                    .edge = at});
}

static bool is_on_path(const Estimator *estimator, const Guess *guess) {
    for (NodeId id = guess->parent; id != ROOT_NODE; id = estimator->guesses[id].parent) {
        if (estimator->guesses[id].function == guess->function) {
            return true;
        }
    }
    return false;
}

static bool accept(Estimator *estimator, Guess guess) {
    guess.node =
        track_child(estimator->tree, estimator->guesses[guess.parent].node, guess.function);
    if (guess.node == NO_NODE ||
        !ARRAY_RESERVE(estimator->guesses, estimator->guess_capacity, estimator->guess_count + 1)) {
        return false;
    }
    NodeId id = (NodeId)estimator->guess_count++;
    estimator->guesses[id] = guess;
    Share *share = &estimator->shares[guess.function];
    share->first_guess = share->first_guess ? share->first_guess : id;
    return offer_edge(estimator, id, share->first_edge);
}

static bool grow(Estimator *estimator) {
    while (estimator->heap_count) {
        Guess guess = heap_pop(estimator);
        bool affordable = estimator->budget && guess.time > estimator->lightest_time;
        bool wanted = !estimator->shares[guess.function].first_guess;
        if (affordable && !wanted) {
            estimator->budget--;
            wanted = guess.depth <= DEEPEST_REPEAT && !is_on_path(estimator, &guess);
        }
        if (wanted && !accept(estimator, guess)) {
            return false;
        }
        if (guess.parent == ROOT_NODE) {
            continue;
        }
        /* A function's first node goes through all its edges, so every row is reached. */
        FunctionId caller = estimator->guesses[guess.parent].function;
        if ((affordable || estimator->shares[caller].first_guess == guess.parent) &&
            !offer_edge(estimator, guess.parent, guess.edge + 1)) {
            return false;
        }
    }
    return true;
}

static bool plant(Estimator *estimator) {
    const Table *table = estimator->table;
    for (size_t at = 0; at < table->row_count; at++) {
        estimator->shares[table->rows[at].function].left = table->rows[at].figures;
        estimator->lightest_time +=
            positive(table->rows[at].figures.self_time) * LIGHTEST_SHARE_OF_TOTAL;
    }
    for (size_t at = 0; at < table->edge_count; at++) {
        const Edge *edge = &table->edges[at];
        const Row *callee = table_find_row(table, edge->callee);
        if (callee && edge->caller != edge->callee) {
            double time = edge_weight(estimator, edge) * callee->figures.cumulative_time;
            estimator->edges[estimator->edge_count++] = (Ranked){edge->caller, time, (uint32_t)at};
        }
    }
    rank(estimator->edges, estimator->edge_count);
    for (size_t at = estimator->edge_count; at-- > 0;) {
        estimator->shares[estimator->edges[at].group].first_edge = at;
    }
    if (!ARRAY_RESERVE(estimator->guesses, estimator->guess_capacity, 1)) {
        return false;
    }
    estimator->guesses[estimator->guess_count++] = (Guess){.function = NO_FUNCTION};
    for (size_t at = 0; at < table->row_count; at++) {
        const Row *row = &table->rows[at];
        const Arrivals *arrivals = &estimator->arrivals[row->function];
        if (arrivals->is_root &&
            !offer(estimator, (Guess){.weight = root_weight(&row->figures, arrivals),
                                      .call_weight = arrivals->unexplained_calls,
                                      .function = row->function})) {
            return false;
        }
    }
    return true;
}

static int64_t take_count(int64_t *left, double part) {
    double wanted = round((double)*left * part);
    int64_t taken = *left < 0 ? 0 : wanted >= (double)*left ? *left : (int64_t)wanted;
    *left -= taken;
    return taken;
}

static double take_time(double *left, double part) {
    double taken = positive(*left) * part;
    *left -= taken;
    return taken;
}

/* Each guess takes its part of what is left, and a function's first guess takes all the rest. */
static void share_out(Estimator *estimator) {
    for (size_t id = ROOT_NODE + 1; id < estimator->guess_count; id++) {
        Guess *guess = &estimator->guesses[id];
        Share *share = &estimator->shares[guess->function];
        share->weight += guess->weight;
        share->call_weight += guess->call_weight;
        guess->weight /= share->weight;
        guess->call_weight /= share->call_weight;
    }
    for (size_t id = estimator->guess_count - 1; id > ROOT_NODE; id--) {
        const Guess *guess = &estimator->guesses[id];
        Figures *left = &estimator->shares[guess->function].left;
        Tally *tally = &estimator->tree->nodes[guess->node].tally;
        tally->calls = count_add(tally->calls, take_count(&left->calls, guess->call_weight));
        tally->self_ticks += take_time(&left->self_time, guess->weight);
    }
}

bool estimate_tree(const Table *table, size_t function_count, Track *tree) {
    Estimator estimator = {.table = table,
                           .tree = tree,
                           .arrivals = roots_find(table, function_count),
                           .shares = calloc(function_count + 1, sizeof(Share)),
                           .edges = calloc(table->edge_count + 1, sizeof(Ranked)),
                           .budget = ESTIMATE_NODE_BUDGET};
    bool ok = estimator.arrivals && estimator.shares && estimator.edges && plant(&estimator) &&
              grow(&estimator);
    if (ok) {
        share_out(&estimator);
    }
    free(estimator.arrivals);
    free(estimator.shares);
    free(estimator.edges);
    free(estimator.guesses);
    free(estimator.heap);
    return ok;
}
