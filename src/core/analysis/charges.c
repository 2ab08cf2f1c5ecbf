#include "analysis/charges.h"

#include <math.h>
#include <stdlib.h>

#include "analysis/fold.h"
#include "analysis/operations.h"
#include "analysis/program.h"
#include "analysis/waits.h"
#include "base/array.h"

#define NO_CHARGE UINT32_MAX

typedef enum {
    ROLE_LIBRARY,
    ROLE_PROJECT,
    ROLE_PROGRAM,
    ROLE_IMPORTER,
    ROLE_COLLECTOR,
    ROLE_OPERATION,
} Role;

/* Who answers for a frame, in the call tree or in the line tree. */
typedef struct {
    ChargeKind kind;
    FunctionId owner;
    FunctionId callee;
    FunctionId operation; /* the outermost since the owner */
} Account;

static const Account NOBODY = {CHARGE_WORK, NO_FUNCTION, NO_FUNCTION, NO_FUNCTION};

typedef struct {
    uint32_t charge;
    OperationUse use;
} ChargedUse;

typedef struct {
    const Report *report;
    Charges *charges;
    unsigned char *roles; /* by FunctionId */
    KeyMap index[CHARGE_KINDS]; /* by owner and callee */
    KeyMap part_index; /* by charge: its latest part */
    KeyMap line_index; /* by charge and line */
    KeyMap use_index; /* by charge and function */
    ChargedUse *uses;
    size_t use_count;
    size_t use_capacity;
} Divider;

void amounts_add(Amounts *amounts, const Amounts *other) {
    amounts->time += other->time;
    amounts->waiting += other->waiting;
    amounts->blocked += other->blocked;
    amounts->suspended += other->suspended;
}

Amounts amounts_portion(const Amounts *amounts, Portion portion) {
    switch (portion) {
    case PORTION_WORK:
        return (Amounts){.time = amounts->time - amounts->waiting, .blocked = amounts->blocked};
    case PORTION_WAITING:
        return (Amounts){.time = amounts->waiting, .waiting = amounts->waiting};
    default:
        return (Amounts){.suspended = amounts->suspended};
    }
}

static Role role_of(const Names *names, FunctionId program, FunctionId function) {
    Text name = names_of(names, function);
    return is_project_code(names, function)                                    ? ROLE_PROJECT
           : text_equals(name, text_of("importlib._bootstrap._find_and_load")) ? ROLE_IMPORTER
           : text_equals(name, text_of(COLLECTOR_NAME))                        ? ROLE_COLLECTOR
           : program_includes(names, program, function)                        ? ROLE_PROGRAM
           : operation_of(names, function)                                     ? ROLE_OPERATION
                                                                               : ROLE_LIBRARY;
}

/* What `exec` and `eval` run from a string is called "<module>" too. */
static bool is_module(const Divider *divider, FunctionId function) {
    Text name = names_of(&divider->report->names, function);
    return text_equals(function_name(&divider->report->profile.functions, function),
                       text_of("<module>")) &&
           !text_take_prefix(&name, "<");
}

/* Whether `function` is a comprehension or a generator expression that is written in `owner`. */
static bool is_expression_in(const Divider *divider, FunctionId function, FunctionId owner) {
    const Functions *functions = &divider->report->profile.functions;
    Text name = function_name(functions, function);
    if (owner == NO_FUNCTION || functions->items[function].file != functions->items[owner].file ||
        !(text_take_suffix(&name, "<genexpr>") || text_take_suffix(&name, "comp>"))) {
        return false;
    }
    Text path = function_qualified_name(functions, function);
    if (is_module(divider, owner)) {
        return text_take_prefix(&path, "<");
    }
    Text above = function_qualified_name(functions, owner);
    if (!text_starts_with(path, above)) {
        return false;
    }
    path = text_from(path, above.length);
    return text_take_prefix(&path, ".<locals>.<");
}

static Account account_below(const Divider *divider, Account account, FunctionId function) {
    if (function == CUT_FUNCTION) {
        return NOBODY;
    }
    Role role = divider->roles[function];
    if (role == ROLE_PROJECT || (role == ROLE_PROGRAM && account.kind == CHARGE_WORK)) {
        bool is_part = is_expression_in(divider, function, account.owner);
        return (Account){CHARGE_WORK, is_part ? account.owner : function, NO_FUNCTION, NO_FUNCTION};
    }
    if (account.kind != CHARGE_WORK) {
        bool names_import = account.callee == NO_FUNCTION && is_module(divider, function);
        account.callee = names_import ? function : account.callee;
        return account;
    }
    if (role == ROLE_IMPORTER) {
        return (Account){CHARGE_IMPORT, account.owner, NO_FUNCTION, NO_FUNCTION};
    }
    if (role == ROLE_COLLECTOR) {
        return (Account){CHARGE_COLLECTOR, account.owner, function, NO_FUNCTION};
    }
    if (account.operation == NO_FUNCTION) {
        /* In `sum(pool.map(...))`, the builtin only drives the call that matters. */
        if (account.owner == NO_FUNCTION || account.callee == NO_FUNCTION ||
            divider->report->names.items[account.callee].origin == ORIGIN_BUILTIN) {
            account.callee = function;
        }
        account.operation = role == ROLE_OPERATION ? function : NO_FUNCTION;
    }
    return account;
}

static uint32_t find_charge(const Divider *divider, const Account *account) {
    return (uint32_t)key_map_get(&divider->index[account->kind],
                                 key_pair(account->owner, account->callee));
}

/* Finds or adds. Returns NO_CHARGE when memory runs out. */
static uint32_t open_charge(Divider *divider, const Account *account) {
    Charges *charges = divider->charges;
    uint32_t charge = find_charge(divider, account);
    if (charge != NO_CHARGE) {
        return charge;
    }
    if (!ARRAY_RESERVE(charges->items, charges->capacity, charges->count + 1) ||
        !key_map_set(&divider->index[account->kind], key_pair(account->owner, account->callee),
                     charges->count)) {
        return NO_CHARGE;
    }
    charges->items[charges->count] = (Charge){.kind = account->kind,
                                              .owner = account->owner,
                                              .callee = account->callee,
                                              .node_time = -1,
                                              .awaits.awaiter = NO_FUNCTION};
    return (uint32_t)charges->count++;
}

static bool add_part(Divider *divider, const ChargePart *part) {
    Charges *charges = divider->charges;
    uint64_t at = key_map_get(&divider->part_index, part->charge);
    amounts_add(&charges->items[part->charge].amounts, &part->amounts);
    if (at != KEY_MAP_ABSENT && charges->parts[at].track == part->track) {
        amounts_add(&charges->parts[at].amounts, &part->amounts);
        return true;
    }
    if (!ARRAY_RESERVE(charges->parts, charges->part_capacity, charges->part_count + 1) ||
        !key_map_set(&divider->part_index, part->charge, charges->part_count)) {
        return false;
    }
    charges->parts[charges->part_count++] = *part;
    return true;
}

static bool add_use(Divider *divider, uint32_t charge, OperationUse use) {
    uint64_t key = key_pair(charge, use.function);
    uint64_t at = key_map_get(&divider->use_index, key);
    if (at >= divider->use_count) {
        at = divider->use_count;
        if (!ARRAY_RESERVE(divider->uses, divider->use_capacity, at + 1) ||
            !key_map_set(&divider->use_index, key, at)) {
            return false;
        }
        divider->uses[divider->use_count++] = (ChargedUse){charge, {.function = use.function}};
    }
    divider->uses[at].use.count = count_add(divider->uses[at].use.count, use.count);
    divider->uses[at].use.time += use.time;
    return true;
}

typedef struct {
    Account account;
    uint32_t charge;
    NodeId start; /* the node at which this path came to its charge */
    double time; /* for such a node: the charge's time at and below it */
    bool in_coroutine;
} Visit;

/* A call that leads to coroutines and is in none runs their event loop. */
static bool place_nodes(Divider *divider, const Track *track, Visit *visits) {
    visits[ROOT_NODE] = (Visit){.account = NOBODY, .charge = NO_CHARGE};
    for (NodeId id = ROOT_NODE + 1; id < track->node_count; id++) {
        const Node *node = &track->nodes[id];
        Visit *above = &visits[node->parent];
        Visit *visit = &visits[id];
        visit->account = account_below(divider, above->account, node->function);
        visit->charge = open_charge(divider, &visit->account);
        if (visit->charge == NO_CHARGE) {
            return false;
        }
        bool starts = visit->charge != above->charge || node->function == visit->account.owner;
        visit->start = starts ? id : above->start;
        visit->in_coroutine = above->in_coroutine || node->tally.wait_ticks > 0;
        if (visit->in_coroutine && !above->in_coroutine && above->account.callee != NO_FUNCTION) {
            divider->charges->items[above->charge].runs_event_loop = true;
        }
    }
    return true;
}

static Amounts amounts_of(const Divider *divider, const Tally *tally, const Visit *visit,
                          const WaitSite *site) {
    double tick = divider->report->profile.seconds_per_tick;
    bool waits = site->awaits_others ||
                 (divider->charges->items[visit->charge].runs_event_loop && !visit->in_coroutine);
    bool is_idle = waits && site->in_worker && site->owner == ROOT_NODE;
    return (Amounts){.time = (tally_corrected_ticks(tally) - is_idle * tally->blocked_ticks) * tick,
                     .waiting = waits && !is_idle ? tally->blocked_ticks * tick : 0,
                     .blocked = waits ? 0 : tally->blocked_ticks * tick};
}

static bool charge_node(Divider *divider, size_t index, NodeId id, Visit *visits,
                        const WaitSite *site) {
    const Node *node = &divider->report->profile.tracks[index].nodes[id];
    const Visit *visit = &visits[id];
    Charge *charge = &divider->charges->items[visit->charge];
    ChargePart part = {visit->charge, index, site->in_worker,
                       amounts_of(divider, &node->tally, visit, site)};
    if (charge->kind == CHARGE_IMPORT ? is_module(divider, node->function) : visit->start == id) {
        charge->calls = count_add(charge->calls, node->tally.calls);
    }
    visits[visit->start].time += part.amounts.time;
    if (visits[visit->start].time > charge->node_time) {
        charge->node_time = visits[visit->start].time;
        charge->track = index;
        charge->node = visit->start;
    }
    OperationUse use = {visit->account.operation, 0, part.amounts.time};
    if (use.function != NO_FUNCTION && visits[node->parent].account.operation == NO_FUNCTION) {
        bool by_resumes = operation_of(&divider->report->names, use.function)->counts_resumes;
        use.count = by_resumes ? node->tally.resumes : node->tally.calls;
    }
    return add_part(divider, &part) &&
           (use.function == NO_FUNCTION || add_use(divider, visit->charge, use));
}

typedef struct {
    Account account;
    FunctionId awaiter;
    bool leads_to_owner; /* it is one, or one is below it */
} AwaitVisit;

static void place_awaits(const Divider *divider, const AwaitTree *tree, AwaitVisit *visits) {
    visits[ROOT_AWAIT] = (AwaitVisit){NOBODY, NO_FUNCTION, false};
    for (size_t id = ROOT_AWAIT + 1; id < tree->count; id++) {
        const AwaitVisit *above = &visits[tree->nodes[id].parent];
        Account account = account_below(divider, above->account, tree->nodes[id].function);
        bool same_owner = account.owner == above->account.owner;
        visits[id] = (AwaitVisit){account, same_owner ? above->awaiter : above->account.owner,
                                  account.owner != NO_FUNCTION && account.callee == NO_FUNCTION};
    }
    for (size_t id = tree->count - 1; id > ROOT_AWAIT; id--) {
        visits[tree->nodes[id].parent].leads_to_owner |= visits[id].leads_to_owner;
    }
}

/* A library call that leads to none of the project's code counts as a whole. */
static AwaitTally unexplained_wait(const AwaitNode *node, const AwaitVisit *visit,
                                   const AwaitVisit *above) {
    AwaitTally tally = node->tally;
    if (visit->leads_to_owner) {
        /* The sum over calls is known only for the node as a whole. */
        tally.summed_ticks = tally.own_ticks < tally.ticks ? 0 : tally.summed_ticks;
        tally.ticks = tally.own_ticks;
    }
    return visit->account.owner != NO_FUNCTION && above->leads_to_owner ? tally : (AwaitTally){0};
}

static void note_awaiter(AwaitUse *use, FunctionId awaiter, double time) {
    if (awaiter == use->awaiter) {
        use->awaiter_time += time;
    } else if (time > use->awaiter_time) {
        use->awaiter = awaiter;
        use->awaiter_time = time;
    }
}

static bool charge_await(Divider *divider, ChargePart part, const AwaitVisit *visit,
                         AwaitTally tally) {
    const Profile *profile = &divider->report->profile;
    Charges *charges = divider->charges;
    Account own = {CHARGE_WORK, visit->account.owner, NO_FUNCTION, NO_FUNCTION};
    uint32_t of_owner = find_charge(divider, &own);
    if (of_owner == NO_CHARGE) { /* a filter or a cut has taken its calls */
        return true;
    }
    part.charge = open_charge(divider, &visit->account);
    if (part.charge == NO_CHARGE) {
        return false;
    }
    Charge *charge = &charges->items[part.charge];
    if (charge->node == ROOT_NODE) { /* the callee ran as a task */
        charge->track = charges->items[of_owner].track;
        charge->node = charges->items[of_owner].node;
    }
    /* The waits of different chains may have overlapped. */
    uint64_t latest = key_map_get(&divider->part_index, part.charge);
    double so_far = latest != KEY_MAP_ABSENT && charges->parts[latest].track == part.track
                        ? charges->parts[latest].amounts.suspended
                        : 0;
    double tick = profile->seconds_per_tick;
    double longest = awaits_longest_wait(&profile->tracks[part.track].awaits, own.owner) * tick;
    part.amounts.suspended = fmax(0, fmin(tally.ticks * tick, longest - so_far));
    charge->awaits.calls = count_add(charge->awaits.calls, tally.calls);
    if (tally.calls > charge->awaits.most_calls) {
        charge->awaits.most_calls = tally.calls;
    }
    charge->awaits.summed_time += tally.summed_ticks > 0 ? tally.summed_ticks * tick : NAN;
    note_awaiter(&charge->awaits, visit->awaiter, tally.ticks * tick);
    return add_part(divider, &part);
}

static bool charge_awaits(Divider *divider, size_t index, bool in_worker) {
    const AwaitTree *tree = &divider->report->profile.tracks[index].awaits.chains;
    if (tree->count == 0) {
        return true;
    }
    AwaitVisit *visits = calloc(tree->count, sizeof *visits);
    bool ok = visits != NULL;
    if (ok) {
        place_awaits(divider, tree, visits);
    }
    for (size_t id = ROOT_AWAIT + 1; ok && id < tree->count; id++) {
        const AwaitNode *node = &tree->nodes[id];
        AwaitTally tally = unexplained_wait(node, &visits[id], &visits[node->parent]);
        ok = !(tally.ticks > 0) ||
             charge_await(divider, (ChargePart){.track = index, .in_worker = in_worker},
                          &visits[id], tally);
    }
    free(visits);
    return ok;
}

static bool charge_calls(Divider *divider, size_t index) {
    const Report *report = divider->report;
    const Track *track = &report->profile.tracks[index];
    WaitSite *sites = waits_find_sites(track, &report->profile, &report->names);
    Visit *visits = calloc(track->node_count, sizeof *visits);
    bool ok = sites && visits && place_nodes(divider, track, visits);
    for (NodeId id = ROOT_NODE + 1; ok && id < track->node_count; id++) {
        ok = track->nodes[id].function == CUT_FUNCTION ||
             charge_node(divider, index, id, visits, &sites[id]);
    }
    ok = ok && charge_awaits(divider, index, sites[ROOT_NODE].in_worker);
    free(sites);
    free(visits);
    return ok;
}

static bool add_line(Divider *divider, ChargeLine line) {
    Charges *charges = divider->charges;
    uint64_t key = key_pair(line.charge, line.line);
    uint64_t at = key_map_get(&divider->line_index, key);
    charges->items[line.charge].sampled_ticks += line.ticks;
    if (at != KEY_MAP_ABSENT) {
        charges->lines[at].ticks += line.ticks;
        return true;
    }
    if (!ARRAY_RESERVE(charges->lines, charges->line_capacity, charges->line_count + 1) ||
        !key_map_set(&divider->line_index, key, charges->line_count)) {
        return false;
    }
    charges->lines[charges->line_count++] = line;
    return true;
}

static bool charge_samples(Divider *divider, const LineTree *tree) {
    struct {
        Account account;
        uint32_t line;
    } *frames = calloc(tree->count + 1, sizeof *frames);
    bool ok = frames != NULL;
    if (ok) {
        frames[ROOT_LINE_NODE].account = NOBODY;
    }
    for (size_t id = ROOT_LINE_NODE + 1; ok && id < tree->count; id++) {
        const LineNode *node = &tree->nodes[id];
        Account account = account_below(divider, frames[node->parent].account, node->function);
        bool is_owner = account.callee == NO_FUNCTION && account.kind == CHARGE_WORK;
        frames[id].account = account;
        frames[id].line = is_owner ? node->line : frames[node->parent].line;
        ChargeLine line = {find_charge(divider, &account), frames[id].line,
                           line_tally_corrected_ticks(&node->tally)};
        if (line.ticks > 0 && line.charge != NO_CHARGE && account.owner != NO_FUNCTION) {
            ok = add_line(divider, line);
        }
    }
    free(frames);
    return ok;
}

static void keep_heaviest_uses(const Divider *divider) {
    for (size_t at = 0; at < divider->use_count; at++) {
        Charge *charge = &divider->charges->items[divider->uses[at].charge];
        if (divider->uses[at].use.time > charge->operation.time) {
            charge->operation = divider->uses[at].use;
        }
    }
}

bool charges_build(const Report *report, Charges *charges) {
    *charges = (Charges){0};
    Divider divider = {
        .report = report, .charges = charges, .roles = calloc(report->names.count + 1, 1)};
    bool ok = program_find(report, &charges->program) && divider.roles;
    for (FunctionId id = 0; ok && id < report->names.count; id++) {
        divider.roles[id] = (unsigned char)role_of(&report->names, charges->program, id);
    }
    for (size_t at = 0; ok && at < report->profile.track_count; at++) {
        ok = charge_calls(&divider, at) &&
             charge_samples(&divider, &report->profile.tracks[at].lines);
    }
    keep_heaviest_uses(&divider);
    for (size_t kind = 0; kind < CHARGE_KINDS; kind++) {
        key_map_free(&divider.index[kind]);
    }
    key_map_free(&divider.part_index);
    key_map_free(&divider.line_index);
    key_map_free(&divider.use_index);
    free(divider.uses);
    free(divider.roles);
    return ok;
}

void charges_free(Charges *charges) {
    free(charges->items);
    free(charges->parts);
    free(charges->lines);
    *charges = (Charges){0};
}
