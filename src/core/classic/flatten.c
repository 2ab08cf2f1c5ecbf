#include "classic/flatten.h"

#include <stdlib.h>

#include "classic/labels.h"
#include "model/adjacency.h"
#include "model/derive.h"

static Text last_component(Text path, const char *separators) {
    size_t start = *separators ? path.length : 0;
    while (start > 0 && !(path.bytes[start - 1] && strchr(separators, path.bytes[start - 1]))) {
        start--;
    }
    return (Text){path.bytes + start, path.length - start};
}

static bool rename_functions(const Functions *functions, const char *separators, Functions *flat,
                             FunctionId *rename) {
    for (size_t id = 0; id < functions->count; id++) {
        Label label = label_of(functions, (FunctionId)id);
        label.file = last_component(label.file, separators);
        rename[id] = intern_label(flat, label);
        if (rename[id] == NO_FUNCTION) {
            return false;
        }
    }
    return true;
}

/* Goes row by row, not edge by edge: the rounding of a sum depends on its order. */
static bool add_renamed(const Table *table, const Adjacency *callers, const FunctionId *rename,
                        Table *flat) {
    for (size_t index = 0; index < table->row_count; index++) {
        Row row = table->rows[index];
        if (!table_add(flat, &(Table){.rows = &row, .row_count = 1}, rename)) {
            return false;
        }
        for (size_t at = callers->starts[row.function]; at < callers->starts[row.function + 1];
             at++) {
            Edge edge = *callers->edges[at];
            if (!table_add(flat, &(Table){.edges = &edge, .edge_count = 1}, rename)) {
                return false;
            }
        }
    }
    return true;
}

bool classic_flatten(const Profile *profile, const char *separators, Profile *flat) {
    const Functions *functions = &profile->functions;
    flat->sampled = profile->sampled;
    FunctionId *rename = calloc(functions->count + 1, sizeof *rename);
    Table table = {0};
    Adjacency callers = {0};
    bool ok = rename && derive_table(profile, NULL, TABLE_CLASSIC, &table) &&
              rename_functions(functions, separators, &flat->functions, rename) &&
              adjacency_build(&table, functions->count, EDGES_BY_CALLEE, &callers) &&
              add_renamed(&table, &callers, rename, &flat->stackless);
    adjacency_free(&callers);
    table_free(&table);
    free(rename);
    return ok;
}
