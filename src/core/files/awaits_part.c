/* Who awaited what, for each track. */
#include <math.h>
#include <stdlib.h>

#include "files/parts.h"

static void write_tree(PartWriter *writer, const AwaitTree *tree, bool of_chains) {
    Buffer *out = writer->out;
    buffer_append_varint(out, tree->count ? tree->count - 1 : 0);
    for (size_t id = ROOT_AWAIT + 1; id < tree->count; id++) {
        const AwaitNode *node = &tree->nodes[id];
        write_function(writer, node->function);
        write_amount(out, node->tally.ticks);
        if (of_chains) {
            buffer_append_varint(out, id - node->parent);
            write_signed(out, node->tally.calls);
            write_amount(out, fmax(node->tally.summed_ticks, node->tally.ticks));
            write_amount(out, fmin(node->tally.own_ticks, node->tally.ticks));
        }
    }
}

static void read_node(PartReader *reader, AwaitTree *tree, size_t id, bool of_chains) {
    Scanner *scanner = reader->scanner;
    FunctionId function = read_function(reader, STORED_FIRST_FUNCTION);
    AwaitTally tally = {.ticks = read_amount(scanner)};
    size_t parent = ROOT_AWAIT;
    if (of_chains) {
        parent = id - read_below(scanner, id + 1);
        tally.calls = read_signed(scanner);
        tally.summed_ticks = read_amount(scanner);
        tally.own_ticks = read_amount(scanner);
        expect(scanner, tally.summed_ticks >= tally.ticks, "a wait that is longer than its sum");
    }
    if (!expect(scanner, parent < id, "an await with no place in the tree") ||
        !expect(scanner, tally.own_ticks >= 0 && tally.own_ticks <= tally.ticks,
                "an await with a negative time")) {
        return;
    }
    AwaitId added = await_tree_child(tree, (AwaitId)parent, function);
    if (allocated(scanner, added != NO_AWAIT) &&
        expect(scanner, added == id, "the same chain of awaits twice")) {
        tree->nodes[id].tally = tally;
    }
}

static void read_tree(PartReader *reader, AwaitTree *tree, bool of_chains) {
    size_t id = ROOT_AWAIT;
    for (uint64_t left = scan_varint(reader->scanner); more(reader->scanner, &left);) {
        read_node(reader, tree, ++id, of_chains);
    }
}

void write_awaits_part(PartWriter *writer) {
    const Profile *profile = writer->profile;
    bool any = false;
    for (size_t at = 0; at < profile->track_count; at++) {
        any |= profile->tracks[at].awaits.functions.count > 0;
    }
    for (size_t at = 0; any && at < profile->track_count; at++) {
        write_tree(writer, &profile->tracks[at].awaits.functions, false);
        write_tree(writer, &profile->tracks[at].awaits.chains, true);
    }
}

void read_awaits_part(PartReader *reader) {
    for (size_t at = 0; at < reader->profile->track_count; at++) {
        read_tree(reader, &reader->profile->tracks[at].awaits.functions, false);
        read_tree(reader, &reader->profile->tracks[at].awaits.chains, true);
    }
}

static bool add_to_function(Awaits *awaits, FunctionId function, double ticks) {
    AwaitId id = await_tree_child(&awaits->functions, ROOT_AWAIT, function);
    if (id != NO_AWAIT) {
        awaits->functions.nodes[id].tally.ticks += ticks;
    }
    return id != NO_AWAIT;
}

static bool add_direct_awaits(Track *track) {
    AwaitTree *chains = &track->awaits.chains;
    AwaitId *homes = calloc(track->node_count, sizeof *homes);
    bool ok = homes != NULL;
    for (size_t id = ROOT_NODE + 1; ok && id < track->node_count; id++) {
        const Node *node = &track->nodes[id];
        double ticks = node->tally.wait_ticks;
        if (ticks > 0 && node->function != CUT_FUNCTION) {
            AwaitId parent = homes[node->parent];
            homes[id] = await_tree_child(chains, parent, node->function);
            ok = homes[id] != NO_AWAIT && add_to_function(&track->awaits, node->function, ticks);
            if (ok) {
                await_tally_add(&chains->nodes[homes[id]].tally,
                                &(AwaitTally){node->tally.calls, ticks, ticks, ticks});
                double *own = &chains->nodes[parent].tally.own_ticks;
                *own = fmax(0, *own - ticks);
            }
        }
    }
    for (size_t at = 0; ok && at < track->cut_count; at++) {
        const CutCalls *cut = &track->cut_calls[at];
        ok = !(cut->tally.wait_ticks > 0) ||
             add_to_function(&track->awaits, cut->callee, cut->tally.wait_ticks);
    }
    free(homes);
    return ok;
}

void infer_awaits_of_format_1(PartReader *reader) {
    for (size_t at = 0; at < reader->profile->track_count && scanner_ok(reader->scanner); at++) {
        allocated(reader->scanner, add_direct_awaits(&reader->profile->tracks[at]));
    }
}
