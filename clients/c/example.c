/* The push of sunlight on a spacecraft at 1.5 au, and that of its own heat. Give it the path of a binary table. */
#include <stdio.h>
#include <stdlib.h>

#include "raypress.h"

static void check(raypress_status status) {
    if (status == RAYPRESS_OK) return;
    fprintf(stderr, "raypress: %s\n", raypress_message(status));
    exit(EXIT_FAILURE);
}

static void print_force(const char *name, double factor, const double *force) {
    printf("%s: %.6e %.6e %.6e N\n", name, factor * force[0], factor * force[1], factor * force[2]);
}

int main(int argc, char **argv) {
    if (argc != 2) {
        fprintf(stderr, "usage: example TABLE.rpt\n");
        return EXIT_FAILURE;
    }
    raypress_table *table;
    raypress_info info;
    check(raypress_load(argv[1], &table));
    check(raypress_describe(table, &info));

    const double sun[3] = {0.6, 0.1, 0.8}, distance_au = 1.5;
    double angles_deg[RAYPRESS_MAX_JOINTS], temperatures_k[RAYPRESS_MAX_NODES];
    raypress_response response;
    raypress_recoil recoil;
    check(raypress_joint_angles(table, sun, NULL, 0, NULL, 0, angles_deg));
    check(raypress_evaluate(table, sun, RAYPRESS_SUNLIGHT, angles_deg, &response));
    check(raypress_sunlit_heat(table, sun, distance_au, RAYPRESS_SUNLIGHT, angles_deg, temperatures_k, &recoil));

    double pressure_pa = RAYPRESS_SOLAR_IRRADIANCE_W_M2 / (distance_au * distance_au) / RAYPRESS_LIGHT_SPEED_M_S;
    print_force("sunlight", pressure_pa, response.force_m2);
    print_force("heat", 1, recoil.force_n);
    for (int node = 0; node < info.nodes; node++) {
        const char *name;
        check(raypress_node_name(table, node, &name));
        printf("%s: %.3f K\n", name, temperatures_k[node]);
    }
    raypress_free(table);
    return EXIT_SUCCESS;
}
