#include "process/script_name.h"

#include <stdlib.h>

#include "model/merge.h"

static FunctionId import_with_file(Functions *functions, const Functions *old, FunctionId id,
                                   Text file) {
    Function function = old->items[id];
    if (function.source != NO_SOURCE) {
        function.source = functions_import_source(functions, old, function.source);
        if (function.source == NO_SOURCE) {
            return NO_FUNCTION;
        }
    }
    function.file = string_pool_intern(&functions->strings, file);
    function.name = string_pool_intern(&functions->strings, function_name(old, id));
    function.qualified_name =
        string_pool_intern(&functions->strings, function_qualified_name(old, id));
    return functions_intern_function(functions, function);
}

Profile *profile_with_script_as_typed(const Profile *profile, Text absolute, Text typed) {
    const Functions *old = &profile->functions;
    Profile *copy = profile_new();
    FunctionId *rename = calloc(old->count + 1, sizeof *rename);
    bool ok = copy && rename;
    for (FunctionId id = 0; ok && id < old->count; id++) {
        Text file = function_file(old, id);
        rename[id] =
            import_with_file(&copy->functions, old, id, text_equals(file, absolute) ? typed : file);
        ok = rename[id] != NO_FUNCTION;
    }
    ok = ok && profile_merge_renamed(copy, profile, rename, MERGE_TRACKS_APART) == MERGE_DONE;
    free(rename);
    if (!ok) {
        profile_free(copy);
        return NULL;
    }
    return copy;
}
