/* The findings in words, for the summary and for whatever else shows them. */
#pragma once

#include "analysis/findings.h"

typedef struct {
    Findings findings; /* each has its kind, function, lines and node */
    Buffer sentences[MOST_FINDINGS]; /* names are in them as they are: escape them for the medium */
} WordedFindings;

/* Finds and words them. Returns false when memory runs out; free `worded` either way. */
bool worded_findings_build(const Report *report, bool ascii, WordedFindings *worded);
void worded_findings_free(WordedFindings *worded);
