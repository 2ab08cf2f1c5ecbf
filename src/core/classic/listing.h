/* The lines of the classic reports. Running out of memory sets `out->failed`. */
#pragma once

#include "base/buffer.h"
#include "model/adjacency.h"
#include "model/table.h"

typedef struct {
    const Functions *functions;
    const Table *table;
    const FunctionId *listed; /* each has a row */
    size_t count;
} Listing;

/* One line of figures for each listed function. */
void append_row_lines(Buffer *out, const Listing *listing);

/* For each listed function: its name, padded to `width`, then an arrow and a line for each edge. */
void append_edge_lines(Buffer *out, const Listing *listing, EdgeGrouping grouping, size_t width);
