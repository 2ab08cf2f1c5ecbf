/* Writes the data of the viewer's page.
 *
 * It is one line of JSON for each choice of threads (viewer/view.h), so that the browser parses
 * only the one that it shows, a line for the timeline (viewer/timeline.h), and a last line that
 * describes the choices, tracks, functions and profiles.
 * It holds no "<", so it can stand in a script element. */
#pragma once

#include "base/buffer.h"
#include "model/profile.h"

typedef struct {
    size_t nodes; /* of the first view; the other views share as many again, and so many
                     calls has the timeline */
    size_t views;
    size_t bytes; /* past this size, no further thread or process gets a view */
} PageLimits;

#define PAGE_LIMITS ((PageLimits){.nodes = 250000, .views = 300, .bytes = 32 << 20})

/* `baseline` is the older profile of a comparison, or NULL.
 * `places` gets a JSON list of [function, file, line, name, size, time of change] for finding
 * the source of the functions that ran: the project's first, and the heaviest first. The last two
 * are the file's Stamp. Returns false when memory runs out. */
bool page_write(const Profile *profile, const Profile *baseline, PageLimits limits, Buffer *data,
                Buffer *places);
