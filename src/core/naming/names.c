#include "naming/names.h"

#include <inttypes.h>
#include <stdlib.h>

#include "naming/builtins.h"
#include "naming/layout.h"

typedef struct {
    const Functions *functions;
    Names *names;
    Layout layout;
    KeyMap first_in_file; /* by source and file: a function whose module is already named */
    Buffer scratch;
    Buffer module;
    bool failed;
} Namer;

/* Moves what is in `buffer` to the pool. */
static StringId take(Namer *namer, Buffer *buffer) {
    StringId id = string_pool_intern(&namer->names->strings, buffer_text(buffer));
    namer->failed |= id == NO_STRING || buffer->failed;
    buffer->length = 0;
    return id;
}

static void take_module(Namer *namer, FunctionNames *item) {
    Text module = buffer_text(&namer->module);
    bool pseudo_file = module.length && module.bytes[0] == '<';
    buffer_append(&namer->scratch, module.bytes,
                  pseudo_file ? module.length : text_find(module, "."));
    item->package = take(namer, &namer->scratch);
    item->module = take(namer, &namer->module);
}

/* cProfile gives a builtin the file "~", `profile` gives it none, and yappi gives its module. */
static bool is_builtin(const Functions *functions, FunctionId id) {
    Text file = function_file(functions, id);
    return functions->items[id].line == 0 && path_name_start(file) == 0 &&
           !text_take_suffix(&file, ".py") && !text_take_prefix(&file, "<");
}

static Text before_last_dot(Text name) {
    size_t end = name.length;
    while (end && name.bytes[end - 1] != '.') {
        end--;
    }
    return text_until(name, end ? end - 1 : 0);
}

/* Appends "list.append" for "<method 'append' of 'list' objects>", and so on; returns the module.
 */
static Text append_builtin_label(Buffer *out, Text label) {
    static const char OF[] = "' of '";
    Text inner = label;
    if (text_take_prefix(&inner, "<method '") && text_take_suffix(&inner, "' objects>") &&
        text_find(inner, OF) < inner.length) {
        Text type = text_from(inner, text_find(inner, OF) + strlen(OF));
        buffer_append_text(out, type);
        buffer_append_byte(out, '.');
        buffer_append_text(out, text_until(inner, text_find(inner, OF)));
        return before_last_dot(type);
    }
    inner = label;
    if (!text_take_prefix(&inner, "<") || !text_take_suffix(&inner, ">")) {
        buffer_append_text(out, label);
        return text_of("");
    }
    bool has_module = !text_take_prefix(&inner, "function ");
    text_take_prefix(&inner, "built-in method ");
    text_take_prefix(&inner, "built-in function ");
    text_take_prefix(&inner, "builtins.");
    inner = text_until(inner, text_find(inner, " of "));
    append_without_address(out, inner);
    return has_module ? before_last_dot(inner) : text_of("");
}

static void name_builtin(Namer *namer, FunctionId id, FunctionNames *item) {
    Text file = function_file(namer->functions, id);
    Text label = function_name(namer->functions, id);
    Text qualified = function_qualified_name(namer->functions, id);
    Text module = append_builtin_label(&namer->scratch, label);
    if (text_equals(label, text_of(COLLECTOR_NAME))) {
        module = text_of("gc");
        namer->scratch.length = 0;
        buffer_append_text(&namer->scratch, label);
    } else if (!text_equals(qualified, label)) {
        text_take_prefix(&qualified, "builtins.");
        namer->scratch.length = 0;
        buffer_append_text(&namer->scratch, qualified);
    } else if (file.length > 1 && !text_equals(file, text_of("builtins"))) {
        module = file;
        namer->scratch.length = 0;
        buffer_append_text(&namer->scratch, file);
        buffer_append_byte(&namer->scratch, '.');
        buffer_append_text(&namer->scratch, label);
    }
    const CodeSource *source = function_source(namer->functions, id);
    if (source) {
        module = string_pool_text(&namer->functions->strings, source->module);
    }
    item->origin = ORIGIN_BUILTIN;
    append_public_name(&namer->module, buffer_text(&namer->scratch));
    item->name = take(namer, &namer->module);
    namer->scratch.length = 0;
    item->short_path = take(namer, &namer->scratch);
    append_public_name(&namer->module, module.length ? module : text_of("builtins"));
    take_module(namer, item);
}

static void name_file(Namer *namer, Text path, FunctionNames *item) {
    Text inner = path;
    if (text_take_prefix(&inner, "<") && text_take_suffix(&inner, ">")) {
        bool frozen = text_take_prefix(&inner, "frozen ");
        item->origin = frozen ? ORIGIN_STANDARD_LIBRARY : ORIGIN_PROJECT;
        buffer_append_text(&namer->scratch, path);
        append_without_address(&namer->module, frozen ? inner : path);
    } else {
        size_t prefix_length;
        item->origin = path_origin(path, &prefix_length);
        if (item->origin == ORIGIN_PROJECT) {
            prefix_length = layout_prefix_length(&namer->layout, path);
        }
        path = text_from(path, prefix_length);
        append_with_separator(&namer->scratch, path, '/');
        append_with_separator(&namer->module, path_without_module_suffix(path), '.');
    }
    item->short_path = take(namer, &namer->scratch);
    take_module(namer, item);
}

/* The short path has as many folders as the module has packages. */
static void name_source(Namer *namer, const CodeSource *source, FunctionNames *item) {
    Text path = string_pool_text(&namer->functions->strings, source->path);
    Text module = string_pool_text(&namer->functions->strings, source->module);
    Text top = path_without_module_suffix(path);
    for (size_t depth = module_depth(module); depth > 1; depth--) {
        top = path_parent(top);
    }
    item->origin = source->origin;
    append_with_separator(&namer->scratch, text_from(path, path_name_start(top)), '/');
    item->short_path = take(namer, &namer->scratch);
    buffer_append_text(&namer->module, module);
    take_module(namer, item);
}

/* An installer puts a console script in PREFIX/bin, and the package that it starts in PREFIX/lib.
 */
static bool is_console_script(const Functions *functions, Text path) {
    Text prefix = path_script_prefix(path);
    for (SourceId id = 0; prefix.length && id < functions->sources.count; id++) {
        const CodeSource *source = &functions->sources.items[id];
        Text other = string_pool_text(&functions->strings, source->path);
        if (source->origin == ORIGIN_PACKAGE && text_starts_with(other, prefix)) {
            other = text_from(other, prefix.length);
            if (text_take_prefix(&other, "lib") || text_take_prefix(&other, "Lib")) {
                return true;
            }
        }
    }
    return false;
}

static void name_function(Namer *namer, FunctionId id, FunctionNames *item) {
    const CodeSource *source = function_source(namer->functions, id);
    uint64_t file = key_pair(namer->functions->items[id].source, namer->functions->items[id].file);
    uint64_t sibling = key_map_get(&namer->first_in_file, file);
    if (sibling != KEY_MAP_ABSENT) {
        *item = namer->names->items[sibling];
    } else {
        if (source && source->origin != ORIGIN_BUILTIN &&
            string_pool_text(&namer->functions->strings, source->module).length) {
            name_source(namer, source, item);
        } else {
            name_file(namer, function_file(namer->functions, id), item);
        }
        if (is_console_script(namer->functions, function_file(namer->functions, id))) {
            item->origin = ORIGIN_PACKAGE;
        }
        namer->failed |= !key_map_set(&namer->first_in_file, file, id);
    }
    if (namer->failed) {
        return;
    }
    buffer_append_text(&namer->scratch, names_text(namer->names, item->module));
    if (namer->scratch.length) {
        buffer_append_byte(&namer->scratch, '.');
    }
    /* "outer.<locals>.inner" says no more than "outer.inner". */
    Text rest = function_qualified_name(namer->functions, id);
    do {
        size_t end = text_find(rest, ".<locals>");
        buffer_append_text(&namer->scratch, text_until(rest, end));
        rest = text_from(rest, end);
    } while (text_take_prefix(&rest, ".<locals>"));
    item->name = take(namer, &namer->scratch);
}

typedef enum { ADD_LINE, ADD_PATH, ADD_NUMBER } Distinction;

static void append_distinction(Namer *namer, FunctionId id, Distinction distinction) {
    bool builtin = namer->names->items[id].origin == ORIGIN_BUILTIN;
    if (distinction == ADD_NUMBER) {
        buffer_format(&namer->scratch, " #%" PRIu32, id);
    } else if (distinction == ADD_LINE && !builtin) {
        buffer_format(&namer->scratch, ":%" PRId64, namer->functions->items[id].line);
    } else if (distinction == ADD_PATH && !builtin) {
        buffer_append_string(&namer->scratch, " (");
        buffer_append_text(&namer->scratch, function_file(namer->functions, id));
        buffer_append_byte(&namer->scratch, ')');
    }
}

/* Lengthens every name that several functions have. Returns whether there was one. */
static bool distinguish(Namer *namer, Distinction distinction) {
    Names *names = namer->names;
    uint32_t *uses = calloc(names->strings.count + 1, sizeof *uses);
    bool found = false;
    namer->failed |= !uses;
    for (FunctionId id = 0; !namer->failed && id < names->count; id++) {
        uses[names->items[id].name]++;
    }
    for (FunctionId id = 0; !namer->failed && id < names->count; id++) {
        if (uses[names->items[id].name] > 1) {
            found = true;
            buffer_append_text(&namer->scratch, names_of(names, id));
            append_distinction(namer, id, distinction);
            names->items[id].name = take(namer, &namer->scratch);
        }
    }
    free(uses);
    return found && !namer->failed;
}

static void survey_project(Namer *namer) {
    const Functions *functions = namer->functions;
    bool *seen = calloc(functions->strings.count + 1, sizeof *seen);
    namer->failed |= !seen;
    for (FunctionId id = 0; seen && id < functions->count; id++) {
        size_t prefix_length;
        Text path = function_file(functions, id);
        if (!seen[functions->items[id].file] &&
            path_origin(path, &prefix_length) == ORIGIN_PROJECT) {
            layout_add(&namer->layout, path);
        }
        seen[functions->items[id].file] = true;
    }
    free(seen);
}

bool names_build(const Functions *functions, Names *names) {
    *names = (Names){.items = calloc(functions->count + 1, sizeof(FunctionNames)),
                     .count = functions->count};
    Namer namer = {.functions = functions, .names = names, .failed = !names->items};
    survey_project(&namer);
    for (FunctionId id = 0; !namer.failed && id < functions->count; id++) {
        (is_builtin(functions, id) ? name_builtin : name_function)(&namer, id, &names->items[id]);
    }
    if (distinguish(&namer, ADD_LINE) && distinguish(&namer, ADD_PATH)) {
        while (distinguish(&namer, ADD_NUMBER)) {
        }
    }
    bool ok = !namer.failed && !namer.layout.failed;
    layout_free(&namer.layout);
    key_map_free(&namer.first_in_file);
    buffer_free(&namer.scratch);
    buffer_free(&namer.module);
    return ok;
}

Text names_of(const Names *names, FunctionId function) {
    return function == CUT_FUNCTION ? text_of(CUT_NAME)
                                    : names_text(names, names->items[function].name);
}

const char *origin_name(Origin origin) {
    static const char *const WORDS[] = {"project", "package", "stdlib", "builtin"};
    return WORDS[origin];
}

void names_free(Names *names) {
    string_pool_free(&names->strings);
    free(names->items);
    *names = (Names){0};
}
