/* The loop that c_lookup.py times, so that Python's own cost of calling is left out. */
#include "raypress.h"

/* Returns the sum of the cross-sections, or -1 after an error. */
double look_up(const raypress_table *table, const double *directions, int count) {
    double sum_m2 = 0;
    for (int i = 0; i < count; i++) {
        raypress_response response;
        if (raypress_evaluate(table, directions + 3 * i, RAYPRESS_VISIBLE, NULL, &response)) return -1;
        sum_m2 += response.cross_section_m2;
    }
    return sum_m2;
}
