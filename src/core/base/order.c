#include "base/order.h"

#include <math.h>
#include <stdlib.h>

static int compare(const void *left_address, const void *right_address) {
    const Ranked *left = left_address;
    const Ranked *right = right_address;
    if (left->group != right->group) {
        return left->group < right->group ? -1 : 1;
    }
    double left_value = isnan(left->value) ? -HUGE_VAL : left->value;
    double right_value = isnan(right->value) ? -HUGE_VAL : right->value;
    if (left_value != right_value) {
        return left_value > right_value ? -1 : 1;
    }
    return (left->id > right->id) - (left->id < right->id);
}

void rank(Ranked *items, size_t count) {
    if (count > 1) {
        qsort(items, count, sizeof *items, compare);
    }
}
