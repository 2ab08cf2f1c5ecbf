#include "model/unify.h"

#include <stdlib.h>

#include "model/merge.h"

typedef struct {
    const Functions *old;
    Functions *functions;
    SourceId *sources; /* by old source */
    KeyMap sources_by_file; /* by old file: a new source that some function of it has */
    KeyMap normal_files; /* by old file */
    Buffer scratch;
} Unifier;

static bool is_file(const Functions *functions, SourceId source) {
    return source != NO_SOURCE && functions->sources.items[source].origin != ORIGIN_BUILTIN;
}

static bool import_sources(Unifier *unifier) {
    const Functions *old = unifier->old;
    for (SourceId id = 0; id < old->sources.count; id++) {
        unifier->sources[id] = functions_import_source(unifier->functions, old, id);
        if (unifier->sources[id] == NO_SOURCE) {
            return false;
        }
    }
    for (FunctionId id = 0; id < old->count; id++) {
        const Function *function = &old->items[id];
        if (is_file(old, function->source) && path_is_absolute(function_file(old, id)) &&
            !key_map_set(&unifier->sources_by_file, function->file,
                         unifier->sources[function->source])) {
            return false;
        }
    }
    return true;
}

static StringId normal_file(Unifier *unifier, StringId file) {
    StringId normal = (StringId)key_map_get(&unifier->normal_files, file);
    if (normal != NO_STRING) {
        return normal;
    }
    unifier->scratch.length = 0;
    append_normal_path(&unifier->scratch, string_pool_text(&unifier->old->strings, file));
    normal = string_pool_intern(&unifier->functions->strings, buffer_text(&unifier->scratch));
    bool ok = normal != NO_STRING && !unifier->scratch.failed &&
              key_map_set(&unifier->normal_files, file, normal);
    return ok ? normal : NO_STRING;
}

/* A function from a file without sources takes the source that the same path has elsewhere. */
static FunctionId unify_function(Unifier *unifier, FunctionId id) {
    const Functions *old = unifier->old;
    Functions *functions = unifier->functions;
    Function function = old->items[id];
    function.source = function.source != NO_SOURCE
                          ? unifier->sources[function.source]
                          : (SourceId)key_map_get(&unifier->sources_by_file, function.file);
    function.file = normal_file(unifier, function.file);
    if (function.file == NO_STRING) {
        return NO_FUNCTION;
    }
    if (function.source == NO_SOURCE) {
        function.source = sources_find_path(&functions->sources, function.file);
    }
    if (is_file(functions, function.source)) {
        function.file = functions->sources.items[function.source].path;
    }
    function.name = string_pool_intern(&functions->strings, function_name(old, id));
    function.qualified_name =
        string_pool_intern(&functions->strings, function_qualified_name(old, id));
    return functions_intern_function(functions, function);
}

bool profile_unify(const Profile *profile, Profile **unified) {
    const Functions *old = &profile->functions;
    Profile *target = profile_new();
    FunctionId *rename = calloc(old->count + 1, sizeof *rename);
    Unifier unifier = {.old = old,
                       .functions = target ? &target->functions : NULL,
                       .sources = calloc(old->sources.count + 1, sizeof(SourceId))};
    bool ok = target && rename && unifier.sources && import_sources(&unifier);
    bool changed = false;
    for (FunctionId id = 0; ok && id < old->count; id++) {
        rename[id] = unify_function(&unifier, id);
        ok = rename[id] != NO_FUNCTION;
        changed = changed || rename[id] != id ||
                  target->functions.items[id].source != old->items[id].source ||
                  !text_equals(function_file(&target->functions, id), function_file(old, id));
    }
    ok = ok && (!changed ||
                profile_merge_renamed(target, profile, rename, MERGE_TRACKS_APART) == MERGE_DONE);
    *unified = ok && changed ? target : NULL;
    if (!*unified) {
        profile_free(target);
    }
    free(rename);
    free(unifier.sources);
    key_map_free(&unifier.sources_by_file);
    key_map_free(&unifier.normal_files);
    buffer_free(&unifier.scratch);
    return ok;
}
