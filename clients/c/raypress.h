/* raypress: radiation pressure on a spacecraft, from a table that `raypress export --format binary` wrote.
 *
 * Vectors are in the body frame, and torques are about its origin. A direction points from the spacecraft to the
 * light, and may have any finite length but zero. Indices count from 0.
 *
 * A function that returns a status writes its results only if that is RAYPRESS_OK. Nothing changes a loaded table,
 * so any number of threads may share one. A pointer may be NULL only if its array has no elements.
 */
#ifndef RAYPRESS_H
#define RAYPRESS_H

#include <stddef.h>

#ifdef __cplusplus
extern "C" {
#endif

/* No table has more, so arrays of these sizes serve any. */
#define RAYPRESS_MAX_JOINTS 64
#define RAYPRESS_MAX_RADIATORS 120
#define RAYPRESS_MAX_NODES 500

/* Values of `visible_fraction`, the share of the light that is visible. Any other from 0 to 1 serves too. */
#define RAYPRESS_VISIBLE 1.0
#define RAYPRESS_INFRARED 0.0
#define RAYPRESS_SUNLIGHT 0.95

#define RAYPRESS_LIGHT_SPEED_M_S 299792458.0
#define RAYPRESS_SOLAR_IRRADIANCE_W_M2 1361.0 /* at 1 au */

/* ---- Statuses ---- */

typedef enum raypress_status {
    RAYPRESS_OK = 0,
    RAYPRESS_ERROR_NULL = 1,
    RAYPRESS_ERROR_MEMORY = 2,
    RAYPRESS_ERROR_ARRAY_SIZE = 3, /* a negative count; in Fortran, an array that does not fit the table */
    /* Loading */
    RAYPRESS_ERROR_FILE = 10,
    RAYPRESS_ERROR_NOT_A_TABLE = 11,
    RAYPRESS_ERROR_NETCDF = 12,
    RAYPRESS_ERROR_VERSION = 13,
    RAYPRESS_ERROR_CUT_OFF = 14,
    RAYPRESS_ERROR_CHECKSUM = 15,
    RAYPRESS_ERROR_CONTENTS = 16,
    /* Arguments */
    RAYPRESS_ERROR_NO_SUCH_JOINT = 20,
    RAYPRESS_ERROR_NO_SUCH_NODE = 21,
    RAYPRESS_ERROR_DIRECTION = 22,
    RAYPRESS_ERROR_VISIBLE_FRACTION = 23,
    RAYPRESS_ERROR_DISTANCE = 24,
    RAYPRESS_ERROR_POWER = 25,
    /* Joints */
    RAYPRESS_ERROR_ANGLE = 30,
    RAYPRESS_ERROR_COUPLED = 31,
    RAYPRESS_ERROR_FOLLOWED = 32,
    RAYPRESS_ERROR_MISSING_BODY = 33,
    RAYPRESS_ERROR_GIVEN_TWICE = 34,
    RAYPRESS_ERROR_LONG_CHAIN = 35,
    /* Results */
    RAYPRESS_ERROR_TRAPPED_HEAT = 40,
    RAYPRESS_ERROR_NOT_CONVERGED = 41,
    RAYPRESS_ERROR_OVERFLOW = 42
} raypress_status;

/* The cause of a status, and its cure. The text is constant, and never NULL. */
const char *raypress_message(int status);

/* ---- Loading ---- */

typedef struct raypress_table raypress_table;

/* After an error, `*table` is NULL. The table keeps no pointer to `bytes`. */
raypress_status raypress_load(const char *path, raypress_table **table);
raypress_status raypress_load_memory(const void *bytes, size_t size, raypress_table **table);

/* It accepts NULL. */
void raypress_free(raypress_table *table);

/* ---- What a table holds. Names are UTF-8, and last until the table is freed. ---- */

typedef struct raypress_info {
    const char *name;
    double mass_kg; /* 0 if it is not known */
    double center_of_mass_m[3];
    int bands; /* 1 if visible and infrared light have the same response, or else 2 */
    int joints;
    int radiators; /* surfaces of thermal nodes */
    int nodes;
    int follows_laws; /* 1 if any joint is `followed`: the table is then for sunlight alone */
} raypress_info;

typedef struct raypress_joint {
    const char *name;
    const char *body; /* the one that it tracks: "sun", another name, or "" for none */
    double range_deg[2];
    int driver;   /* the joint that it is coupled to, or -1 */
    int followed; /* 1 if the table holds it only at the angles of its law */
} raypress_joint;

raypress_status raypress_describe(const raypress_table *table, raypress_info *info);
raypress_status raypress_describe_joint(const raypress_table *table, int index, raypress_joint *joint);
raypress_status raypress_node_name(const raypress_table *table, int index, const char **name);
raypress_status raypress_find_joint(const raypress_table *table, const char *name, int *index);
raypress_status raypress_find_node(const raypress_table *table, const char *name, int *index);

/* ---- Joint angles ---- */

typedef struct raypress_given_angle {
    const char *joint;
    double angle_deg;
} raypress_given_angle;

typedef struct raypress_body {
    const char *name;
    double direction[3];
} raypress_body;

/* Fills angles_deg[joints]. A joint has the angle that is given, else that of its coupling or its pointing law, else
 * the allowed one nearest to 0. `bodies` has the directions of those besides the Sun that joints track; it may hold
 * others too. */
raypress_status raypress_joint_angles(const raypress_table *table, const double sun[3],
                                      const raypress_given_angle *given, int given_count,
                                      const raypress_body *bodies, int body_count, double *angles_deg);

/* ---- Light ----
 *
 * From here on, angles_deg[joints] has the angle of every joint. Whole turns are taken off. An angle outside its
 * range or at odds with a coupling is an error. So is a followed joint that is not where its law puts it, with the
 * light as the Sun.
 */

/* Per unit of pressure: multiply by irradiance / c for N and N m. */
typedef struct raypress_response {
    double force_m2[3];
    double torque_m3[3];
    double cross_section_m2;
} raypress_response;

raypress_status raypress_evaluate(const raypress_table *table, const double direction[3], double visible_fraction,
                                  const double *angles_deg, raypress_response *response);

/* jacobian_m2[i][j] is the derivative of force_m2[i] by component j of the unit direction, across that direction and
 * with the joints held. Divide it by a vector's length for the derivative by that vector. */
raypress_status raypress_force_jacobian(const raypress_table *table, const double direction[3],
                                        double visible_fraction, const double *angles_deg,
                                        double jacobian_m2[3][3]);

/* Fills areas_m2[2 * radiators] with the watts that each radiator absorbs per W/m^2 of the whole beam: first those of
 * its visible part, and then those of its infrared part. */
raypress_status raypress_absorbing_areas(const raypress_table *table, const double direction[3],
                                         double visible_fraction, const double *angles_deg, double *areas_m2);

/* ---- Heat ---- */

/* Of the spacecraft's own emission and its antennas. Instant re-radiation is part of the response instead. */
typedef struct raypress_recoil {
    double force_n[3];
    double torque_n_m[3];
} raypress_recoil;

/* Fills temperatures_k[nodes]. absorbed_w[2 * radiators] is the sum of irradiance times absorbing areas over all
 * beams, and zeros in the dark. */
raypress_status raypress_steady_heat(const raypress_table *table, const double *absorbed_w, const double *angles_deg,
                                     double *temperatures_k, raypress_recoil *recoil);

/* The same in sunlight alone. */
raypress_status raypress_sunlit_heat(const raypress_table *table, const double sun[3], double sun_distance_au,
                                     double visible_fraction, const double *angles_deg, double *temperatures_k,
                                     raypress_recoil *recoil);

#ifdef __cplusplus
}
#endif

#endif
