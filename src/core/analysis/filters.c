#include "analysis/filters.h"

#include <stdlib.h>

#include "analysis/prune.h"

static bool selects(const Selector *selector, const Profile *profile, const Names *names,
                    FunctionId function) {
    return selector->selects && selector->selects(selector->context, names_of(names, function),
                                                  function_file(&profile->functions, function));
}

bool filters_narrow(const Filters *filters, Profile *profile, bool *focus_found) {
    bool focused = filters->focus.selects != NULL;
    *focus_found = !focused;
    if (!focused && !filters->ignore.selects) {
        return true;
    }
    Names names;
    unsigned char *marks = calloc(profile->functions.count + 1, sizeof *marks);
    bool ok = names_build(&profile->functions, &names) && marks;
    for (FunctionId id = 0; ok && id < names.count; id++) {
        bool in_focus = selects(&filters->focus, profile, &names, id);
        *focus_found |= in_focus;
        marks[id] = selects(&filters->ignore, profile, &names, id) ? PRUNE_IGNORE
                    : in_focus                                     ? PRUNE_FOCUS
                                                                   : PRUNE_NEITHER;
    }
    ok = ok && profile_prune(profile, marks, focused);
    names_free(&names);
    free(marks);
    return ok;
}

static bool choose_listed(const Selector *match, Report *report) {
    report->listed = calloc(report->names.count + 1, sizeof *report->listed);
    for (FunctionId id = 0; report->listed && id < report->names.count; id++) {
        report->listed[id] = selects(match, &report->profile, &report->names, id);
    }
    return report->listed != NULL;
}

bool filters_analyse(const Filters *filters, Profile *profile, bool *focus_found, Report *report) {
    *report = (Report){0};
    return filters_narrow(filters, profile, focus_found) && report_open(report, profile, NULL) &&
           (!filters->match.selects || choose_listed(&filters->match, report));
}
