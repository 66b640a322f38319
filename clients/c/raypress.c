/* raypress in C99. docs/binary-table.md specifies the file, and docs/table-format.md every step of evaluating it.
 *
 * Sections: messages, vectors, the table, reading, describing, pointing laws, joint angles, series, light, the steady
 * state, heat.
 */
#include "raypress.h"

#include <math.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#if defined(__GNUC__) && defined(__x86_64__) && defined(__linux__) && !defined(RAYPRESS_PLAIN_C)
#define HAS_WIDE_SUM
#include <immintrin.h>
#endif

#define PI 3.14159265358979323846
#define SIGMA_W_M2_K4 5.670374419e-8

/* The reader copies the bits of IEEE numbers. */
typedef char floats_have_32_and_64_bits[sizeof(float) == 4 && sizeof(double) == 8 ? 1 : -1];

/* ==== Messages ==== */

const char *raypress_message(int status) {
    switch (status) {
    case RAYPRESS_OK:
        return "no error";
    case RAYPRESS_ERROR_NULL:
        return "the table is not loaded, or another argument is missing (NULL)";
    case RAYPRESS_ERROR_MEMORY:
        return "there is not enough memory";
    case RAYPRESS_ERROR_ARRAY_SIZE:
        return "an array has the wrong size; see the table's counts of joints, radiators and nodes";
    case RAYPRESS_ERROR_FILE:
        return "the file cannot be opened or read; check its path and its permissions";
    case RAYPRESS_ERROR_NOT_A_TABLE:
        return "this is not a binary table; write one with raypress export --format binary";
    case RAYPRESS_ERROR_NETCDF:
        return "this is a NetCDF file; convert the table with raypress export --format binary";
    case RAYPRESS_ERROR_VERSION:
        return "the table has a later version of the format, or an unknown one; update raypress.c and raypress.h";
    case RAYPRESS_ERROR_CUT_OFF:
        return "the file is cut off, or a count in it is damaged; copy or export it again";
    case RAYPRESS_ERROR_CHECKSUM:
        return "the file is damaged, since its checksum is wrong; copy it in binary mode, or export it again";
    case RAYPRESS_ERROR_CONTENTS:
        return "the file's checksum is right, but its contents are not a valid table; export it again";
    case RAYPRESS_ERROR_NO_SUCH_JOINT:
        return "the table has no joint of that name or index";
    case RAYPRESS_ERROR_NO_SUCH_NODE:
        return "the table has no thermal node of that name or index";
    case RAYPRESS_ERROR_DIRECTION:
        return "a direction is zero, NaN or infinite; give a vector that points to the light or the body";
    case RAYPRESS_ERROR_VISIBLE_FRACTION:
        return "the visible fraction is not a share from 0 to 1";
    case RAYPRESS_ERROR_DISTANCE:
        return "the distance from the Sun is not from 0.001 to 1e9 au; give it in au";
    case RAYPRESS_ERROR_POWER:
        return "an absorbed power is NaN or infinite";
    case RAYPRESS_ERROR_ANGLE:
        return "an angle is outside its joint's range, NaN or infinite; give it in degrees";
    case RAYPRESS_ERROR_COUPLED:
        return "a coupled joint is not at the angle that its driver gives it; give only the driver's angle";
    case RAYPRESS_ERROR_FOLLOWED:
        return "the table follows a joint's law, so it holds no other angle of it and no light but the Sun's; "
               "leave the angle to the law, or build the table without --follow-laws";
    case RAYPRESS_ERROR_MISSING_BODY:
        return "a joint tracks a body whose direction is missing; give that direction, or the joint's angle";
    case RAYPRESS_ERROR_GIVEN_TWICE:
        return "a joint's angle or a body's direction is given twice";
    case RAYPRESS_ERROR_LONG_CHAIN:
        return "more than six joints point together, which takes too long to search; give the angles of some";
    case RAYPRESS_ERROR_TRAPPED_HEAT:
        return "heat is trapped in a thermal node, which so has no steady temperature; "
               "give it a surface that sees space, or a conductor to a node that has one";
    case RAYPRESS_ERROR_NOT_CONVERGED:
        return "a temperature did not converge; check the sizes of the powers, the conductors and the emissivities";
    case RAYPRESS_ERROR_OVERFLOW:
        return "a result is too large for floating point; check the sizes of the arguments and of the table's values";
    default:
        return "this is not a status of raypress";
    }
}

/* ==== Vectors ==== */

typedef struct { double x, y, z; } Vector;
typedef struct { Vector x, y, z; } Matrix; /* by rows */

/* It takes a point r to rotation r + shift. */
typedef struct {
    Matrix rotation;
    Vector shift_m;
} Frame;

static const Frame BODY_FRAME = {{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}, {0, 0, 0}};

static double larger(double a, double b) { return a > b ? a : b; }
static double smaller(double a, double b) { return a < b ? a : b; }

/* These two keep a NaN, so that it reaches the check of the results. */
static double at_least(double value, double low) { return value < low ? low : value; }
static double clipped(double value, double low, double high) { return value > high ? high : at_least(value, low); }

static int all_finite(const double *values, size_t count) {
    for (size_t i = 0; i < count; i++)
        if (!isfinite(values[i])) return 0;
    return 1;
}

static Vector vector(double x, double y, double z) { return (Vector){x, y, z}; }
static Vector vector_at(const double *values) { return vector(values[0], values[1], values[2]); }
static Vector plus(Vector a, Vector b) { return vector(a.x + b.x, a.y + b.y, a.z + b.z); }
static Vector minus(Vector a, Vector b) { return vector(a.x - b.x, a.y - b.y, a.z - b.z); }
static Vector scaled(double factor, Vector a) { return vector(factor * a.x, factor * a.y, factor * a.z); }
static Vector divided(Vector a, double divisor) { return vector(a.x / divisor, a.y / divisor, a.z / divisor); }
static double dot(Vector a, Vector b) { return a.x * b.x + a.y * b.y + a.z * b.z; }

static Vector cross(Vector a, Vector b) {
    return vector(a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x);
}

static void add_to(double *sums, Vector a) {
    sums[0] += a.x;
    sums[1] += a.y;
    sums[2] += a.z;
}

static inline Vector turned(const Matrix *m, Vector a) { return vector(dot(m->x, a), dot(m->y, a), dot(m->z, a)); }

static inline Vector turned_back(const Matrix *m, Vector a) {
    return plus(plus(scaled(a.x, m->x), scaled(a.y, m->y)), scaled(a.z, m->z));
}

static Vector placed(const Frame *frame, Vector point_m) {
    return plus(turned(&frame->rotation, point_m), frame->shift_m);
}

/* Adds the outer product of a and b. */
static void add_dyad(Matrix *m, Vector a, Vector b) {
    m->x = plus(m->x, scaled(a.x, b));
    m->y = plus(m->y, scaled(a.y, b));
    m->z = plus(m->z, scaled(a.z, b));
}

/* Rodrigues' formula. The sine and cosine are rounded, so that a quarter turn leaves faces exactly in their planes. */
static Matrix rotation_about(Vector a, double angle_deg) {
    double angle = angle_deg * (PI / 180);
    double s = rint(sin(angle) * 1e15) / 1e15, v = 1 - rint(cos(angle) * 1e15) / 1e15;
    double xx = a.x * a.x, yy = a.y * a.y, zz = a.z * a.z;
    double xy = v * (a.x * a.y), xz = v * (a.x * a.z), yz = v * (a.y * a.z);
    return (Matrix){{1 - v * (yy + zz), xy - s * a.z, xz + s * a.y},
                    {xy + s * a.z, 1 - v * (xx + zz), yz - s * a.x},
                    {xz - s * a.y, yz + s * a.x, 1 - v * (xx + yy)}};
}

static Vector turned_about(Vector axis, double angle_deg, Vector a) {
    Matrix rotation = rotation_about(axis, angle_deg);
    return turned(&rotation, a);
}

/* The largest component is divided out first, so that no square overflows or vanishes. */
static raypress_status unit_direction(const double *direction, Vector *unit) {
    if (!all_finite(direction, 3)) return RAYPRESS_ERROR_DIRECTION;
    double largest = larger(larger(fabs(direction[0]), fabs(direction[1])), fabs(direction[2]));
    if (largest == 0) return RAYPRESS_ERROR_DIRECTION;
    Vector a = divided(vector_at(direction), largest);
    *unit = divided(a, sqrt(dot(a, a)));
    return RAYPRESS_OK;
}

/* ==== The table ==== */

enum { NONE = -1 };
enum { KNOTS = 4 };     /* B-splines that are not zero in one interval */
enum { MAX_AXES = 12 }; /* joints that one spline depends on; so many would take a terabyte */
enum { MAX_DEGREE = 720 }; /* twice the highest that raypress builds */
enum { FORCE = 0, TORQUE = 3, CROSS_SECTION = 6, EMITTING_AREA = 6, BASE_COLUMNS = 7 };
enum { NO_LAW, AT_THE_SUN, AT_A_DIRECTION, AT_A_BODY };
enum { IN_BALANCE, HELD, PRESCRIBED };

static const double SLACK_DEG = 1e-9;          /* room for rounding at a stop */
static const double COUPLING_SLACK_DEG = 1e-3; /* room for the digits of a file that lists both angles */

typedef struct {
    const char *name, *body;
    int parent, driver, law, successor, followed;
    Vector axis, origin_m, pointing, target;
    double low_deg, high_deg, ratio, offset_deg;
} Joint;

typedef struct { int joint, intervals; } Axis;

/* The joints along which a spline has more than one node. */
typedef struct {
    int axis_count;
    Axis axes[MAX_AXES];
    size_t poses;
} Grid;

typedef struct {
    int joint;
    double above_deg, up_to_deg;
} Bound;

typedef struct {
    int frame, bound_count, intervals, degree;
    const Bound *bounds;
    Grid grid;
    size_t row_size;            /* of one latitude */
    const double *coefficients; /* [bands][poses][intervals + 3][degree + 1][columns][A, B] */
} Series;

typedef struct {
    int joint, radiator;
    double area_m2, specular[2], lambertian[2], absorbed[2];
    Vector normal, center_m;
} Plane;

typedef struct {
    int joint;
    double power_w;
    Vector direction, center_m;
} Antenna;

typedef struct {
    const char *name;
    int kind, reradiates;
    double temperature_k, power_w, emitted_w, leak_w_m2;
    int payer; /* the node whose balance takes its heat: itself, or the back of a measured front */
    int slot;  /* its place among the unknown temperatures, or else their number, which stands for the outside */
} Node;

typedef struct {
    int node, term_count, varies;
    const double *polynomial;
} Radiator;

typedef struct {
    int nodes[2];
    double conductance_w_k, exchange_area_m2;
} Link;

typedef struct {
    int front, back;
    double conductance_w_m2_k, efficiency, most_power_w;
} Panel;

typedef struct {
    Grid grid;
    const double *coefficients; /* [poses][radiators][columns] */
} Emission;

/* The head of each allocation, which keeps what follows it aligned. */
typedef union Block {
    union Block *next;
    long double alignment;
} Block;

struct raypress_table {
    raypress_info info;
    int series_count, plane_count, antenna_count, link_count, panel_count, emission_count, unknowns;
    size_t columns;
    Joint *joints;
    Series *series;
    Plane *planes;
    Antenna *antennas;
    Node *nodes;
    Radiator *radiators;
    Link *links;
    Panel *panels;
    Emission *emissions;
    Block *blocks;
};

static int is_locked(const Joint *joint) { return joint->low_deg == joint->high_deg; }
static int is_continuous(const Joint *joint) { return joint->high_deg - joint->low_deg >= 360 - SLACK_DEG; }

void raypress_free(raypress_table *table) {
    if (!table) return;
    while (table->blocks) {
        Block *block = table->blocks;
        table->blocks = block->next;
        free(block);
    }
    free(table);
}

/* ==== Reading ====
 *
 * The first error sticks. After it every read gives zero, so a caller checks only before it indexes or allocates.
 * Nothing is allocated before the bytes that will fill it are known to be there.
 */

static const char MAGIC[] = "RAYPRESS";
enum { MAGIC_SIZE = 8, HEADER_SIZE = 12, CHECKSUM_SIZE = 4, VERSION = 1 };

typedef struct {
    const unsigned char *at;
    size_t left;
    raypress_status status;
    raypress_table *table;
} Reader;

static uint32_t bits_32(const unsigned char *at) {
    return (uint32_t)at[0] | (uint32_t)at[1] << 8 | (uint32_t)at[2] << 16 | (uint32_t)at[3] << 24;
}

static double float_at(const unsigned char *at, size_t width) {
    if (width == sizeof(float)) {
        uint32_t bits = bits_32(at);
        float value;
        memcpy(&value, &bits, sizeof value);
        return value;
    }
    uint64_t bits = bits_32(at) | (uint64_t)bits_32(at + 4) << 32;
    double value;
    memcpy(&value, &bits, sizeof value);
    return value;
}

/* CRC-32, four bytes at a time. Its tables are on the stack, since shared ones would need a lock. */
static uint32_t checksum(const unsigned char *bytes, size_t size) {
    uint32_t steps[4][256], crc = 0xFFFFFFFFu;
    for (uint32_t byte = 0; byte < 256; byte++) {
        uint32_t value = byte;
        for (int bit = 0; bit < 8; bit++) value = value & 1 ? value >> 1 ^ 0xEDB88320u : value >> 1;
        steps[0][byte] = value;
    }
    for (int i = 1; i < 4; i++)
        for (int byte = 0; byte < 256; byte++)
            steps[i][byte] = steps[i - 1][byte] >> 8 ^ steps[0][steps[i - 1][byte] & 255];
    for (; size >= 4; size -= 4, bytes += 4) {
        crc ^= bits_32(bytes);
        crc = steps[3][crc & 255] ^ steps[2][crc >> 8 & 255] ^ steps[1][crc >> 16 & 255] ^ steps[0][crc >> 24];
    }
    for (; size; size--, bytes++) crc = crc >> 8 ^ steps[0][(crc ^ *bytes) & 255];
    return ~crc;
}

/* A product that stops at SIZE_MAX, which no file can hold. */
static size_t times(size_t a, size_t b) { return b && a > SIZE_MAX / b ? SIZE_MAX : a * b; }

static void fail(Reader *reader, raypress_status status) {
    if (!reader->status) reader->status = status;
}

static void require(Reader *reader, int holds) {
    if (!holds) fail(reader, RAYPRESS_ERROR_CONTENTS);
}

static const unsigned char *take(Reader *reader, size_t size) {
    if (size > reader->left) fail(reader, RAYPRESS_ERROR_CUT_OFF);
    if (reader->status) return NULL;
    reader->at += size;
    reader->left -= size;
    return reader->at - size;
}

/* Zeroed memory that the table owns. */
static void *allocate(Reader *reader, size_t count, size_t each) {
    if (reader->status) return NULL;
    size_t size = times(count, each);
    Block *block = size < SIZE_MAX / 2 ? calloc(1, sizeof(Block) + size) : NULL;
    if (!block) {
        fail(reader, RAYPRESS_ERROR_MEMORY);
        return NULL;
    }
    block->next = reader->table->blocks;
    reader->table->blocks = block;
    return block + 1;
}

static int read_int(Reader *reader, int low, int high) {
    const unsigned char *at = take(reader, 4);
    int64_t value = at ? bits_32(at) : 0;
    if (value > INT32_MAX) value -= (int64_t)1 << 32;
    require(reader, low <= value && value <= high);
    return reader->status ? 0 : (int)value;
}

static int read_index(Reader *reader, int count) { return read_int(reader, 0, count - 1); }
static int read_index_or_none(Reader *reader, int count) { return read_int(reader, NONE, count - 1); }

/* The number of records that follow, each of at least `least_size` bytes. */
static int read_count(Reader *reader, size_t least_size) {
    int count = read_int(reader, 0, INT32_MAX);
    if ((size_t)count > reader->left / least_size) fail(reader, RAYPRESS_ERROR_CUT_OFF);
    return reader->status ? 0 : count;
}

static double read_real(Reader *reader) {
    const unsigned char *at = take(reader, 8);
    double value = at ? float_at(at, 8) : 0;
    require(reader, isfinite(value));
    return reader->status ? 0 : value;
}

static double read_between(Reader *reader, double low, double high) {
    double value = read_real(reader);
    require(reader, low <= value && value <= high);
    return reader->status ? 0 : value;
}

static double read_non_negative(Reader *reader) { return read_between(reader, 0, HUGE_VAL); }

/* A coordinate, an angle or a ratio, within the bounds of a model file. */
static double read_moderate(Reader *reader) { return read_between(reader, -1e15, 1e15); }

static Vector read_vector(Reader *reader) {
    double x = read_real(reader), y = read_real(reader), z = read_real(reader);
    return vector(x, y, z);
}

static int is_unit(Vector a) {
    return fabs(a.x) < 2 && fabs(a.y) < 2 && fabs(a.z) < 2 && fabs(dot(a, a) - 1) < 1e-6;
}

static Vector read_unit(Reader *reader) {
    Vector a = read_vector(reader);
    require(reader, is_unit(a));
    return a;
}

static const double *read_reals(Reader *reader, size_t count) {
    if (count > reader->left / 8) fail(reader, RAYPRESS_ERROR_CUT_OFF);
    double *values = allocate(reader, count, sizeof *values);
    for (size_t i = 0; i < count && !reader->status; i++) values[i] = read_real(reader);
    return values;
}

static const char *read_text(Reader *reader) {
    size_t size = (size_t)read_count(reader, 1);
    const unsigned char *at = take(reader, size);
    char *text = allocate(reader, size + 1, 1);
    if (!text) return "";
    require(reader, !memchr(at, 0, size));
    return memcpy(text, at, size);
}

/* Parents and drivers come before a joint and its successor after it, so there can be no cycle. */
static void read_joint(Reader *reader, int index) {
    Joint *joints = reader->table->joints, *joint = &joints[index];
    joint->name = read_text(reader);
    joint->body = read_text(reader);
    joint->parent = read_index_or_none(reader, index);
    joint->driver = read_index_or_none(reader, index);
    joint->law = read_int(reader, NO_LAW, AT_A_BODY);
    joint->successor = read_index_or_none(reader, reader->table->info.joints);
    joint->followed = read_int(reader, 0, 1);
    joint->axis = read_unit(reader);
    joint->origin_m = read_vector(reader);
    joint->low_deg = read_moderate(reader);
    joint->high_deg = read_moderate(reader);
    joint->ratio = read_moderate(reader);
    joint->offset_deg = read_moderate(reader);
    joint->pointing = joint->law == NO_LAW ? read_vector(reader) : read_unit(reader);
    joint->target = joint->law == AT_A_DIRECTION ? read_unit(reader) : read_vector(reader);
    require(reader, joint->low_deg <= joint->high_deg && joint->high_deg - joint->low_deg <= 360 + SLACK_DEG);
    require(reader, (joint->law == AT_A_BODY) == (joint->body[0] != 0));
    require(reader, joint->driver == NONE || (joint->law == NO_LAW && joints[joint->driver].driver == NONE));
    for (int other = 0; other < index; other++) require(reader, strcmp(joints[other].name, joint->name) != 0);
    if (joint->law == AT_THE_SUN) joint->body = "sun";
}

static void read_joints(Reader *reader) {
    raypress_table *table = reader->table;
    table->joints = allocate(reader, (size_t)table->info.joints, sizeof(Joint));
    for (int i = 0; i < table->info.joints && !reader->status; i++) read_joint(reader, i);
    for (int i = 0; i < table->info.joints && !reader->status; i++) {
        const Joint *joint = &table->joints[i];
        table->info.follows_laws |= joint->followed;
        if (joint->successor == NONE) continue;
        const Joint *next = &table->joints[joint->successor];
        require(reader, next->parent == i && joint->law != NO_LAW && next->law == joint->law);
    }
}

static void read_grid(Reader *reader, Grid *grid) {
    grid->poses = 1;
    for (int i = 0; i < reader->table->info.joints; i++) {
        int nodes = read_int(reader, 1, INT32_MAX - KNOTS);
        if (reader->status || nodes == 1) continue;
        const Joint *joint = &reader->table->joints[i];
        require(reader, nodes >= KNOTS && !is_locked(joint) && grid->axis_count < MAX_AXES);
        if (reader->status) return;
        Axis axis = {i, is_continuous(joint) ? nodes : nodes - 1};
        grid->axes[grid->axis_count++] = axis;
        grid->poses = times(grid->poses, (size_t)axis.intervals + 3);
    }
}

static void read_branch(Reader *reader, Series *series) {
    series->bound_count = read_count(reader, 20);
    Bound *bounds = allocate(reader, (size_t)series->bound_count, sizeof *bounds);
    for (int i = 0; i < series->bound_count && !reader->status; i++) {
        bounds[i].joint = read_index(reader, reader->table->info.joints);
        bounds[i].above_deg = read_real(reader);
        bounds[i].up_to_deg = read_real(reader);
    }
    series->bounds = bounds;
}

/* The file has each column's terms together. A look-up wants each term's columns together, to sum them side by side. */
static void read_coefficients(Reader *reader, Series *series, size_t width) {
    size_t columns = reader->table->columns, terms = (size_t)series->degree + 1;
    size_t rows = times(times((size_t)reader->table->info.bands, series->grid.poses), (size_t)series->intervals + 3);
    series->row_size = times(2 * columns, terms);
    size_t count = times(rows, series->row_size);
    const unsigned char *at = take(reader, times(count, width));
    double *values = allocate(reader, count, sizeof *values);
    if (!values) return;
    for (double *row = values; row < values + count; row += series->row_size)
        for (size_t column = 0; column < columns; column++)
            for (size_t n = 0; n < terms; n++, at += 2 * width) {
                row[2 * (n * columns + column)] = float_at(at, width);
                row[2 * (n * columns + column) + 1] = float_at(at + width, width);
            }
    require(reader, all_finite(values, count));
    series->coefficients = values;
}

static void read_series(Reader *reader) {
    raypress_table *table = reader->table;
    table->series_count = read_count(reader, 300);
    require(reader, table->series_count >= 1);
    table->series = allocate(reader, (size_t)table->series_count, sizeof(Series));
    for (int i = 0; i < table->series_count && !reader->status; i++) {
        Series *series = &table->series[i];
        series->frame = read_index_or_none(reader, table->info.joints);
        read_branch(reader, series);
        read_grid(reader, &series->grid);
        series->intervals = read_int(reader, 3, INT32_MAX - KNOTS) - 1;
        series->degree = read_int(reader, 0, MAX_DEGREE);
        int width = read_int(reader, 4, 8);
        require(reader, width == 4 || width == 8);
        if (!reader->status) read_coefficients(reader, series, (size_t)width);
    }
}

static void read_planes(Reader *reader) {
    raypress_table *table = reader->table;
    table->plane_count = read_count(reader, 112);
    table->planes = allocate(reader, (size_t)table->plane_count, sizeof(Plane));
    for (int i = 0; i < table->plane_count && !reader->status; i++) {
        Plane *plane = &table->planes[i];
        plane->joint = read_index_or_none(reader, table->info.joints);
        plane->radiator = read_index_or_none(reader, table->info.radiators);
        plane->area_m2 = read_real(reader);
        plane->normal = read_unit(reader);
        plane->center_m = read_vector(reader);
        for (int band = 0; band < 2; band++) plane->specular[band] = read_real(reader);
        for (int band = 0; band < 2; band++) plane->lambertian[band] = read_real(reader);
        for (int band = 0; band < 2; band++) plane->absorbed[band] = read_real(reader);
    }
}

static void read_antennas(Reader *reader) {
    raypress_table *table = reader->table;
    table->antenna_count = read_count(reader, 60);
    table->antennas = allocate(reader, (size_t)table->antenna_count, sizeof(Antenna));
    for (int i = 0; i < table->antenna_count && !reader->status; i++) {
        Antenna *antenna = &table->antennas[i];
        antenna->joint = read_index_or_none(reader, table->info.joints);
        antenna->power_w = read_non_negative(reader);
        antenna->direction = read_unit(reader);
        antenna->center_m = read_vector(reader);
    }
}

static void read_nodes(Reader *reader) {
    raypress_table *table = reader->table;
    table->nodes = allocate(reader, (size_t)table->info.nodes, sizeof(Node));
    for (int i = 0; i < table->info.nodes && !reader->status; i++) {
        Node *node = &table->nodes[i];
        node->name = read_text(reader);
        node->kind = read_int(reader, IN_BALANCE, PRESCRIBED);
        node->reradiates = read_int(reader, 0, 1);
        node->temperature_k = read_non_negative(reader);
        node->power_w = read_non_negative(reader);
        node->emitted_w = read_non_negative(reader);
        node->leak_w_m2 = read_non_negative(reader);
        node->payer = i;
        if (node->kind == IN_BALANCE) node->slot = table->unknowns++;
    }
    for (int i = 0; i < table->info.nodes && !reader->status; i++)
        if (table->nodes[i].kind != IN_BALANCE) table->nodes[i].slot = table->unknowns;
}

static void read_radiators(Reader *reader) {
    raypress_table *table = reader->table;
    table->radiators = allocate(reader, (size_t)table->info.radiators, sizeof(Radiator));
    for (int i = 0; i < table->info.radiators && !reader->status; i++) {
        Radiator *radiator = &table->radiators[i];
        radiator->node = read_index(reader, table->info.nodes);
        radiator->term_count = read_int(reader, 1, INT32_MAX);
        radiator->polynomial = read_reals(reader, (size_t)radiator->term_count);
        for (int n = 1; n < radiator->term_count && !reader->status; n++)
            radiator->varies |= radiator->polynomial[n] != 0;
    }
}

static int read_unprescribed_node(Reader *reader) {
    int node = read_index(reader, reader->table->info.nodes);
    if (!reader->status) require(reader, reader->table->nodes[node].kind != PRESCRIBED);
    return node;
}

static void read_links(Reader *reader) {
    raypress_table *table = reader->table;
    table->link_count = read_count(reader, 24);
    table->links = allocate(reader, (size_t)table->link_count, sizeof(Link));
    for (int i = 0; i < table->link_count && !reader->status; i++) {
        Link *link = &table->links[i];
        for (int end = 0; end < 2; end++) link->nodes[end] = read_unprescribed_node(reader);
        link->conductance_w_k = read_non_negative(reader);
        link->exchange_area_m2 = read_non_negative(reader);
    }
}

static void read_panels(Reader *reader) {
    raypress_table *table = reader->table;
    table->panel_count = read_int(reader, 0, table->info.nodes / 2);
    table->panels = allocate(reader, (size_t)table->panel_count, sizeof(Panel));
    for (int i = 0; i < table->panel_count && !reader->status; i++) {
        Panel *panel = &table->panels[i];
        panel->front = read_unprescribed_node(reader);
        panel->back = read_unprescribed_node(reader);
        panel->conductance_w_m2_k = read_non_negative(reader);
        panel->efficiency = read_between(reader, 0, 1);
        panel->most_power_w = read_non_negative(reader);
        require(reader, panel->front != panel->back);
        if (reader->status || panel->conductance_w_m2_k > 0) continue;
        require(reader, table->nodes[panel->front].kind == HELD && table->nodes[panel->back].kind == IN_BALANCE);
        table->nodes[panel->front].payer = panel->back;
    }
}

/* Without radiators a pose would take no bytes, and nothing would bound their number. */
static void read_emissions(Reader *reader) {
    raypress_table *table = reader->table;
    size_t pose_size = (size_t)table->info.radiators * table->columns;
    table->emission_count = read_count(reader, 64);
    require(reader, (table->emission_count > 0) == (pose_size > 0));
    table->emissions = allocate(reader, (size_t)table->emission_count, sizeof(Emission));
    for (int i = 0; i < table->emission_count && !reader->status; i++) {
        Emission *emission = &table->emissions[i];
        read_grid(reader, &emission->grid);
        emission->coefficients = read_reals(reader, times(emission->grid.poses, pose_size));
    }
}

static void read_table(Reader *reader) {
    raypress_info *info = &reader->table->info;
    info->name = read_text(reader);
    info->mass_kg = read_non_negative(reader);
    add_to(info->center_of_mass_m, read_vector(reader));
    info->bands = read_int(reader, 1, 2);
    info->joints = read_int(reader, 0, RAYPRESS_MAX_JOINTS);
    info->radiators = read_int(reader, 0, RAYPRESS_MAX_RADIATORS);
    info->nodes = read_int(reader, 0, RAYPRESS_MAX_NODES);
    reader->table->columns = BASE_COLUMNS + (size_t)info->radiators;
    read_joints(reader);
    read_series(reader);
    read_planes(reader);
    read_antennas(reader);
    read_nodes(reader);
    read_radiators(reader);
    read_links(reader);
    read_panels(reader);
    read_emissions(reader);
    take(reader, CHECKSUM_SIZE);
    require(reader, reader->left == 0);
}

static raypress_status check_header(const unsigned char *bytes, size_t size) {
    if (size >= 4 && (!memcmp(bytes, "\211HDF", 4) || !memcmp(bytes, "CDF", 3))) return RAYPRESS_ERROR_NETCDF;
    if (size && memcmp(bytes, MAGIC, size < MAGIC_SIZE ? size : MAGIC_SIZE)) return RAYPRESS_ERROR_NOT_A_TABLE;
    if (size < HEADER_SIZE) return RAYPRESS_ERROR_CUT_OFF;
    return bits_32(bytes + MAGIC_SIZE) == VERSION ? RAYPRESS_OK : RAYPRESS_ERROR_VERSION;
}

/* A file that is cut off has a wrong checksum too, and only reading it tells the two apart. */
static raypress_status verdict(const unsigned char *bytes, size_t size, raypress_status read) {
    if (checksum(bytes, size - CHECKSUM_SIZE) != bits_32(bytes + size - CHECKSUM_SIZE))
        return read == RAYPRESS_ERROR_CUT_OFF ? read : RAYPRESS_ERROR_CHECKSUM;
    return read == RAYPRESS_ERROR_CUT_OFF ? RAYPRESS_ERROR_CONTENTS : read;
}

raypress_status raypress_load_memory(const void *bytes, size_t size, raypress_table **table) {
    if (table) *table = NULL;
    if (!table || (!bytes && size)) return RAYPRESS_ERROR_NULL;
    raypress_status status = check_header(bytes, size);
    if (status) return status;
    Reader reader = {bytes, size, RAYPRESS_OK, calloc(1, sizeof(raypress_table))};
    if (!reader.table) return RAYPRESS_ERROR_MEMORY;
    take(&reader, HEADER_SIZE);
    read_table(&reader);
    status = verdict(bytes, size, reader.status);
    if (status) raypress_free(reader.table);
    else *table = reader.table;
    return status;
}

/* It does not seek, since a pipe cannot and ftell may stop at 2 GB. Another kind of file ends it early. */
static raypress_status read_file(FILE *file, unsigned char **bytes, size_t *size) {
    for (size_t capacity = 65536; capacity < SIZE_MAX / 2; capacity += capacity / 2) {
        unsigned char *grown = realloc(*bytes, capacity);
        if (!grown) break;
        *bytes = grown;
        *size += fread(grown + *size, 1, capacity - *size, file);
        if (ferror(file)) return RAYPRESS_ERROR_FILE;
        raypress_status status = check_header(grown, *size);
        if (status || *size < capacity) return status;
    }
    return RAYPRESS_ERROR_MEMORY;
}

raypress_status raypress_load(const char *path, raypress_table **table) {
    if (table) *table = NULL;
    if (!table || !path) return RAYPRESS_ERROR_NULL;
    FILE *file = fopen(path, "rb");
    if (!file) return RAYPRESS_ERROR_FILE;
    unsigned char *bytes = NULL;
    size_t size = 0;
    raypress_status status = read_file(file, &bytes, &size);
    fclose(file);
    if (!status) status = raypress_load_memory(bytes, size, table);
    free(bytes);
    return status;
}

/* ==== Describing ==== */

raypress_status raypress_describe(const raypress_table *table, raypress_info *info) {
    if (!table || !info) return RAYPRESS_ERROR_NULL;
    *info = table->info;
    return RAYPRESS_OK;
}

raypress_status raypress_describe_joint(const raypress_table *table, int index, raypress_joint *joint) {
    if (!table || !joint) return RAYPRESS_ERROR_NULL;
    if (index < 0 || index >= table->info.joints) return RAYPRESS_ERROR_NO_SUCH_JOINT;
    const Joint *own = &table->joints[index];
    *joint = (raypress_joint){own->name, own->body, {own->low_deg, own->high_deg}, own->driver, own->followed};
    return RAYPRESS_OK;
}

raypress_status raypress_node_name(const raypress_table *table, int index, const char **name) {
    if (!table || !name) return RAYPRESS_ERROR_NULL;
    if (index < 0 || index >= table->info.nodes) return RAYPRESS_ERROR_NO_SUCH_NODE;
    *name = table->nodes[index].name;
    return RAYPRESS_OK;
}

raypress_status raypress_find_joint(const raypress_table *table, const char *name, int *index) {
    if (!table || !name || !index) return RAYPRESS_ERROR_NULL;
    for (int i = 0; i < table->info.joints; i++)
        if (!strcmp(table->joints[i].name, name)) {
            *index = i;
            return RAYPRESS_OK;
        }
    return RAYPRESS_ERROR_NO_SUCH_JOINT;
}

raypress_status raypress_find_node(const raypress_table *table, const char *name, int *index) {
    if (!table || !name || !index) return RAYPRESS_ERROR_NULL;
    for (int i = 0; i < table->info.nodes; i++)
        if (!strcmp(table->nodes[i].name, name)) {
            *index = i;
            return RAYPRESS_OK;
        }
    return RAYPRESS_ERROR_NO_SUCH_NODE;
}

/* ==== Pointing laws ==== */

/* The search tries 2 n + 2 poses of n hinges, each a search of n - 1. This bounds its time and its depth. */
enum { MAX_FREE_HINGES = 6, MAX_CANDIDATES = 2 * MAX_FREE_HINGES + 3 };

/* Cosines closer than this are a tie. It is more than the tie-break of a gimbal can give away. */
static const double BETTER = 1e-11;

typedef struct {
    const Joint *joint;
    Vector axis;
} Hinge;

/* Free hinges that turn `pointing` toward `target`. Each carries the next. */
typedef struct {
    int count;
    Hinge hinges[MAX_FREE_HINGES];
    Vector pointing, target;
} Chain;

typedef struct { double deg[MAX_FREE_HINGES]; } Angles;

/* The cosine between a turned vector and a target is mean + amplitude cos(angle - phase). */
typedef struct { double mean, amplitude, phase_deg; } Harmonic;

/* From -180 up to 180. */
static double short_turn_deg(double turn_deg) {
    double rest_deg = fmod(turn_deg + 180, 360);
    return (rest_deg < 0 ? rest_deg + 360 : rest_deg) - 180;
}

/* The same turn, within half a turn of the middle of the range. */
static double wrapped_deg(const Joint *joint, double angle_deg) {
    double middle_deg = (joint->low_deg + joint->high_deg) / 2;
    return fabs(angle_deg - middle_deg) <= 180 ? angle_deg : short_turn_deg(angle_deg - middle_deg) + middle_deg;
}

static double limited_deg(const Joint *joint, double angle_deg) {
    return clipped(wrapped_deg(joint, angle_deg), joint->low_deg, joint->high_deg);
}

static const double FLAT = 1e-12; /* a hinge that changes the cosine by less does nothing */

static Harmonic harmonic(Vector axis, Vector a, Vector target) {
    double mean = dot(axis, a) * dot(axis, target), cosine = dot(a, target) - mean, sine = dot(cross(axis, a), target);
    /* A target straight behind is at +180 degrees, whatever the sign of the zero. */
    double amplitude = hypot(cosine, sine), phase_deg = atan2(sine == 0 ? 0.0 : sine, cosine) * (180 / PI);
    return (Harmonic){mean, amplitude, amplitude > FLAT ? phase_deg : 0};
}

static double nearest_deg(Hinge hinge, Vector pointing, Vector target) {
    return limited_deg(hinge.joint, harmonic(hinge.axis, pointing, target).phase_deg);
}

/* The inner hinge sweeps `pointing` over a cone. Two outer angles put the target on that cone, and two more are the
 * best with the inner hinge at a stop. Of equally good poses, the smaller turn wins. */
static Angles gimbal(Hinge outer, Hinge inner, Vector pointing, Vector target) {
    Harmonic cone = harmonic(outer.axis, inner.axis, target);
    double cosine = cone.amplitude > FLAT ? (dot(inner.axis, pointing) - cone.mean) / cone.amplitude : 1;
    double spread_deg = acos(clipped(cosine, -1, 1)) * (180 / PI), best_score = -HUGE_VAL;
    double outer_deg[4] = {limited_deg(outer.joint, cone.phase_deg + spread_deg),
                           limited_deg(outer.joint, cone.phase_deg - spread_deg),
                           nearest_deg(outer, turned_about(inner.axis, inner.joint->low_deg, pointing), target),
                           nearest_deg(outer, turned_about(inner.axis, inner.joint->high_deg, pointing), target)};
    Angles best = {{0}};
    for (int i = 0; i < 4; i++) {
        Vector local = turned_about(outer.axis, -outer_deg[i], target);
        double inner_deg = nearest_deg(inner, pointing, local);
        double score = dot(turned_about(inner.axis, inner_deg, pointing), local) -
                       1e-14 * (fabs(outer_deg[i]) + 2 * fabs(inner_deg));
        if (score > best_score) {
            best_score = score;
            best = (Angles){{outer_deg[i], inner_deg}};
        }
    }
    return best;
}

static double alignment(const Chain *chain, const Angles *angles) {
    Vector pointing = chain->pointing;
    for (int i = chain->count - 1; i >= 0; i--)
        pointing = turned_about(chain->hinges[i].axis, angles->deg[i], pointing);
    return dot(pointing, chain->target);
}

/* The first pose that ties with the best. */
static Angles first_best(const Chain *chain, const Angles *poses, int count) {
    double cosines[MAX_CANDIDATES], best = -HUGE_VAL;
    for (int i = 0; i < count; i++) best = larger(cosines[i] = alignment(chain, &poses[i]), best);
    for (int i = 0; i < count; i++)
        if (cosines[i] >= best - BETTER) return poses[i];
    return poses[0];
}

/* Takes a turn that comes before the hinge `first` into the axes from there on, and into `pointing`. */
static void carry(Chain *chain, int first, Vector axis, double angle_deg) {
    Matrix rotation = rotation_about(axis, angle_deg);
    for (int i = first; i < chain->count; i++) chain->hinges[i].axis = turned(&rotation, chain->hinges[i].axis);
    chain->pointing = turned(&rotation, chain->pointing);
}

static Angles search(const Chain *chain, const Angles *guess);

/* The best pose with one hinge held. */
static Angles holding(const Chain *chain, int held, double angle_deg) {
    Chain others = *chain;
    others.count--;
    for (int i = held; i < others.count; i++) others.hinges[i] = chain->hinges[i + 1];
    carry(&others, held, chain->hinges[held].axis, angle_deg);
    Angles angles = search(&others, NULL);
    for (int i = others.count; i > held; i--) angles.deg[i] = angles.deg[i - 1];
    angles.deg[held] = angle_deg;
    return angles;
}

/* The best pose has a hinge at a stop, or lies within all the limits. In that case, with three hinges or more, some
 * best pose has the last two axes and `pointing` in one plane. A `guess` wins any tie. */
static Angles search(const Chain *chain, const Angles *guess) {
    const Hinge *hinges = chain->hinges;
    int last = chain->count - 1, count = 0;
    if (last == 0) return (Angles){{nearest_deg(hinges[0], chain->pointing, chain->target)}};
    Angles poses[MAX_CANDIDATES];
    if (guess) poses[count++] = *guess;
    else if (last == 1) poses[count++] = gimbal(hinges[0], hinges[1], chain->pointing, chain->target);
    for (int side = 1; last > 1 && side >= -1; side -= 2) {
        double coplanar_deg = nearest_deg(hinges[last], chain->pointing, scaled(side, hinges[last - 1].axis));
        poses[count++] = holding(chain, last, coplanar_deg);
    }
    /* A gimbal has tried the stops of its inner hinge. */
    for (int i = 0; i <= (last == 1 ? 0 : last); i++) {
        poses[count++] = holding(chain, i, hinges[i].joint->low_deg);
        if (!is_locked(hinges[i].joint)) poses[count++] = holding(chain, i, hinges[i].joint->high_deg);
    }
    return first_best(chain, poses, count);
}

/* ==== Joint angles ==== */

typedef struct {
    double angles_deg[RAYPRESS_MAX_JOINTS];
    Frame frames[RAYPRESS_MAX_JOINTS];
} Pose;

/* What decides the angles. */
typedef struct {
    Vector sun;
    const raypress_body *bodies;
    int body_count;
    unsigned char is_given[RAYPRESS_MAX_JOINTS];
    double given_deg[RAYPRESS_MAX_JOINTS];
} Commands;

static const Frame *frame_of(const Pose *pose, int joint) { return joint == NONE ? &BODY_FRAME : &pose->frames[joint]; }

/* Its angle and its parent's frame must be known. */
static void place_joint(const raypress_table *table, int index, Pose *pose) {
    const Joint *joint = &table->joints[index];
    const Frame *parent = frame_of(pose, joint->parent);
    const Matrix *outer = &parent->rotation;
    Matrix own = rotation_about(joint->axis, pose->angles_deg[index]);
    Frame *frame = &pose->frames[index];
    frame->rotation = (Matrix){turned_back(&own, outer->x), turned_back(&own, outer->y), turned_back(&own, outer->z)};
    frame->shift_m = placed(parent, minus(joint->origin_m, turned(&own, joint->origin_m)));
}

static Hinge hinge_of(const Joint *joint) { return (Hinge){joint, joint->axis}; }

/* Each hinge of a chain points with the next alone. */
static void aim_by_pairs(const Joint *joints, int first, const Commands *commands, Vector target, double *angles_deg) {
    Vector pointing = joints[first].pointing;
    for (int i = first; i != NONE; i = joints[i].successor) {
        Hinge hinge = hinge_of(&joints[i]);
        int next = joints[i].successor;
        if (commands->is_given[i]) angles_deg[i] = commands->given_deg[i];
        else if (next == NONE) angles_deg[i] = nearest_deg(hinge, pointing, target);
        else if (!commands->is_given[next])
            angles_deg[i] = gimbal(hinge, hinge_of(&joints[next]), pointing, target).deg[0];
        else {
            Vector carried = turned_about(joints[next].axis, commands->given_deg[next], pointing);
            angles_deg[i] = nearest_deg(hinge, carried, target);
        }
        if (next != NONE) target = turned_about(hinge.axis, -angles_deg[i], target);
    }
}

/* The hinges of a chain whose angles are not given, as the others carry them. Returns the length of the whole chain. */
static int free_hinges(const Joint *joints, int first, const Commands *commands, Chain *chain) {
    int members[RAYPRESS_MAX_JOINTS], length = 0, count = 0;
    for (int i = first; i != NONE; i = joints[i].successor) {
        members[length++] = i;
        count += !commands->is_given[i];
    }
    chain->count = count;
    chain->pointing = joints[first].pointing;
    for (int place = length - 1; place >= 0 && chain->count <= MAX_FREE_HINGES; place--) {
        int i = members[place];
        if (commands->is_given[i]) carry(chain, count, joints[i].axis, commands->given_deg[i]);
        else chain->hinges[--count] = hinge_of(&joints[i]);
    }
    return length;
}

/* Sets the angles of the chain that starts at `first`, for a target in the frame of its parent. */
static raypress_status aim(const Joint *joints, int first, const Commands *commands, Vector target,
                           double *angles_deg) {
    Chain chain;
    int length = free_hinges(joints, first, commands, &chain);
    if (chain.count > MAX_FREE_HINGES) return RAYPRESS_ERROR_LONG_CHAIN;
    aim_by_pairs(joints, first, commands, target, angles_deg);
    /* In these cases, pairs cannot miss the best pose. */
    if (length == 1 || (length == 2 && (chain.count == 1 || is_continuous(&joints[first])))) return RAYPRESS_OK;
    Angles poses[2] = {{{0}}, {{0}}};
    chain.target = target;
    for (int i = 0; i < chain.count; i++) poses[0].deg[i] = angles_deg[chain.hinges[i].joint - joints];
    if (alignment(&chain, &poses[0]) >= 1 - BETTER) return RAYPRESS_OK;
    poses[1] = search(&chain, chain.count == length ? &poses[0] : NULL);
    Angles best = chain.count == length ? poses[1] : first_best(&chain, poses, 2);
    for (int i = 0; i < chain.count; i++) angles_deg[chain.hinges[i].joint - joints] = best.deg[i];
    return RAYPRESS_OK;
}

static raypress_status target_of(const Joint *joint, const Commands *commands, Vector *target) {
    if (joint->law != AT_A_BODY) {
        *target = joint->law == AT_THE_SUN ? commands->sun : joint->target;
        return RAYPRESS_OK;
    }
    for (int i = 0; i < commands->body_count; i++)
        if (!strcmp(commands->bodies[i].name, joint->body))
            return unit_direction(commands->bodies[i].direction, target);
    return RAYPRESS_ERROR_MISSING_BODY;
}

static int agree(double first_deg, double second_deg) {
    return fabs(short_turn_deg(first_deg - second_deg)) <= COUPLING_SLACK_DEG;
}

static double coupled_deg(const Joint *joint, const double *angles_deg) {
    return limited_deg(joint, joint->ratio * angles_deg[joint->driver] + joint->offset_deg);
}

/* Sets the angle of a joint that no earlier chain holds. If it starts a chain, that has all its angles set. */
static raypress_status set_angle(const raypress_table *table, int index, const Commands *commands, Pose *pose,
                                 unsigned char *is_aimed) {
    const Joint *joint = &table->joints[index];
    double *angle_deg = &pose->angles_deg[index];
    if (joint->driver != NONE) {
        *angle_deg = coupled_deg(joint, pose->angles_deg);
        if (commands->is_given[index] && !agree(*angle_deg, commands->given_deg[index])) return RAYPRESS_ERROR_COUPLED;
    } else if (commands->is_given[index]) {
        *angle_deg = commands->given_deg[index];
    } else if (joint->law == NO_LAW || (joint->law == AT_A_BODY && is_locked(joint))) {
        *angle_deg = limited_deg(joint, 0);
    } else {
        Vector target;
        raypress_status status = target_of(joint, commands, &target);
        if (status) return status;
        for (int i = index; i != NONE; i = table->joints[i].successor) is_aimed[i] = 1;
        target = turned_back(&frame_of(pose, joint->parent)->rotation, target);
        return aim(table->joints, index, commands, target, pose->angles_deg);
    }
    return RAYPRESS_OK;
}

static raypress_status resolve(const raypress_table *table, const Commands *commands, Pose *pose) {
    unsigned char is_aimed[RAYPRESS_MAX_JOINTS] = {0};
    for (int i = 0; i < table->info.joints; i++) {
        raypress_status status = is_aimed[i] ? RAYPRESS_OK : set_angle(table, i, commands, pose, is_aimed);
        if (status) return status;
        place_joint(table, i, pose);
    }
    return RAYPRESS_OK;
}

static raypress_status checked_angle(const Joint *joint, double angle_deg, double *checked_deg) {
    if (!isfinite(angle_deg)) return RAYPRESS_ERROR_ANGLE;
    *checked_deg = limited_deg(joint, angle_deg);
    return fabs(wrapped_deg(joint, angle_deg) - *checked_deg) <= SLACK_DEG ? RAYPRESS_OK : RAYPRESS_ERROR_ANGLE;
}

static raypress_status give_angle(const raypress_table *table, const raypress_given_angle *given, Commands *commands) {
    int index;
    raypress_status status = raypress_find_joint(table, given->joint, &index);
    if (status) return status;
    if (table->joints[index].followed) return RAYPRESS_ERROR_FOLLOWED;
    if (commands->is_given[index]) return RAYPRESS_ERROR_GIVEN_TWICE;
    commands->is_given[index] = 1;
    return checked_angle(&table->joints[index], given->angle_deg, &commands->given_deg[index]);
}

static raypress_status check_body(const raypress_body *bodies, int index) {
    Vector unit;
    if (!bodies[index].name) return RAYPRESS_ERROR_NULL;
    /* The Sun's direction is an argument of its own. */
    if (!strcmp(bodies[index].name, "sun")) return RAYPRESS_ERROR_GIVEN_TWICE;
    for (int other = 0; other < index; other++)
        if (!strcmp(bodies[other].name, bodies[index].name)) return RAYPRESS_ERROR_GIVEN_TWICE;
    return unit_direction(bodies[index].direction, &unit);
}

/* A chain may break a tie in another way if its locked hinge is given. A table that follows the laws holds only one. */
static void leave_locks_to_the_laws(const raypress_table *table, Commands *commands) {
    for (int i = 0; i < table->info.joints; i++)
        if (is_locked(&table->joints[i]) && table->joints[i].law != AT_A_BODY) commands->is_given[i] = 0;
}

raypress_status raypress_joint_angles(const raypress_table *table, const double sun[3],
                                      const raypress_given_angle *given, int given_count,
                                      const raypress_body *bodies, int body_count, double *angles_deg) {
    if (given_count < 0 || body_count < 0) return RAYPRESS_ERROR_ARRAY_SIZE;
    if (!table || !sun || (given_count && !given) || (body_count && !bodies) || (table->info.joints && !angles_deg))
        return RAYPRESS_ERROR_NULL;
    Commands commands = {.bodies = bodies, .body_count = body_count};
    raypress_status status = unit_direction(sun, &commands.sun);
    for (int i = 0; i < given_count && !status; i++) status = give_angle(table, &given[i], &commands);
    for (int i = 0; i < body_count && !status; i++) status = check_body(bodies, i);
    if (table->info.follows_laws) leave_locks_to_the_laws(table, &commands);
    Pose pose;
    if (!status) status = resolve(table, &commands, &pose);
    for (int i = 0; i < table->info.joints && !status; i++) angles_deg[i] = pose.angles_deg[i];
    return status;
}

/* The pose of a look-up, from the angles of all joints. `light` is NULL if it has no one direction. */
static raypress_status checked_pose(const raypress_table *table, const double *angles_deg, const Vector *light,
                                    Pose *pose) {
    const Joint *joints = table->joints;
    int count = table->info.joints, follows = light && table->info.follows_laws;
    if (!angles_deg) return RAYPRESS_ERROR_NULL;
    Commands commands = {.body_count = 0};
    for (int i = 0; i < count; i++) {
        raypress_status status = checked_angle(&joints[i], angles_deg[i], &commands.given_deg[i]);
        if (status) return status;
        commands.is_given[i] = !(follows && joints[i].followed);
    }
    if (follows) {
        commands.sun = *light;
        leave_locks_to_the_laws(table, &commands);
    }
    raypress_status status = resolve(table, &commands, pose);
    for (int i = 0; i < count && follows && !status; i++)
        if (!agree(pose->angles_deg[i], commands.given_deg[i])) status = RAYPRESS_ERROR_FOLLOWED;
    return status;
}

/* ==== Series ==== */

/* A place on a spline: the first of its four coefficients, and the share of the interval. */
typedef struct {
    size_t first;
    double t;
} Span;

/* The poses of a grid that have a weight at some angles: 4 along each axis. */
typedef struct {
    const Grid *grid;
    size_t count, firsts[MAX_AXES];
    double weights[MAX_AXES][KNOTS];
} Corners;

/* A direction, as a series sees it. */
typedef struct {
    Span latitude;
    double across, cosine, sine;        /* the length in the xy plane; the cosine and the sine of the longitude */
    double waves[2 * (MAX_DEGREE + 2)]; /* the cosine and the sine of each multiple of the longitude */
} Place;

/* Even a NaN gives an interval that exists. */
static Span span_at(double position, int intervals) {
    int first = position >= intervals ? intervals - 1 : position > 0 ? (int)position : 0;
    return (Span){(size_t)first, position - first};
}

static void cubic_weights(double t, double *weights) {
    double s = 1 - t;
    weights[0] = 1.0 / 6 * s * s * s;
    weights[1] = 2.0 / 3 - t * t * (1 - 0.5 * t);
    weights[2] = 2.0 / 3 - s * s * (1 - 0.5 * s);
    weights[3] = 1.0 / 6 * t * t * t;
}

static void cubic_derivatives(double t, double *weights) {
    double s = 1 - t;
    weights[0] = -0.5 * s * s;
    weights[1] = t * (1.5 * t - 2);
    weights[2] = s * (2 - 1.5 * s);
    weights[3] = 0.5 * t * t;
}

static void find_corners(const raypress_table *table, const Grid *grid, const Pose *pose, Corners *corners) {
    corners->grid = grid;
    corners->count = 1;
    for (int i = 0; i < grid->axis_count; i++) {
        Axis axis = grid->axes[i];
        const Joint *joint = &table->joints[axis.joint];
        double per_deg = axis.intervals / (joint->high_deg - joint->low_deg);
        Span span = span_at((pose->angles_deg[axis.joint] - joint->low_deg) * per_deg, axis.intervals);
        corners->firsts[i] = span.first;
        cubic_weights(span.t, corners->weights[i]);
        corners->count *= KNOTS;
    }
}

/* The index of a corner's pose. Its weight multiplies `*weight`. */
static size_t corner_pose(const Corners *corners, size_t corner, double *weight) {
    size_t pose = 0, stride = 1;
    for (int i = corners->grid->axis_count - 1; i >= 0; i--, corner /= KNOTS) {
        pose += stride * (corners->firsts[i] + corner % KNOTS);
        stride *= (size_t)corners->grid->axes[i].intervals + 3;
        *weight *= corners->weights[i][corner % KNOTS];
    }
    return pose;
}

/* Even and odd multiples advance side by side, which halves the wait for each product. */
static void set_longitude(Place *place, int degree, double cosine, double sine) {
    double double_cosine = cosine * cosine - sine * sine, double_sine = 2 * cosine * sine;
    double even_cosine = 1, even_sine = 0, odd_cosine = place->cosine = cosine, odd_sine = place->sine = sine;
    for (double *waves = place->waves; waves <= place->waves + 2 * degree; waves += 4) {
        waves[0] = even_cosine;
        waves[1] = even_sine;
        waves[2] = odd_cosine;
        waves[3] = odd_sine;
        even_cosine = waves[0] * double_cosine - waves[1] * double_sine;
        even_sine = waves[1] * double_cosine + waves[0] * double_sine;
        odd_cosine = waves[2] * double_cosine - waves[3] * double_sine;
        odd_sine = waves[3] * double_cosine + waves[2] * double_sine;
    }
}

/* The vector may have any moderate length. The waves are set up to `degree`. */
static void locate(const Series *series, const Vector *u, int degree, Place *place) {
    double across = place->across = sqrt(u->x * u->x + u->y * u->y);
    double latitude = across > 0 ? atan(u->z / across) : copysign(PI / 2, u->z);
    place->latitude = span_at((latitude * (1 / PI) + 0.5) * series->intervals, series->intervals);
    set_longitude(place, degree, across > 0 ? u->x / across : 1, across > 0 ? u->y / across : 0);
}

static int in_branch(const Series *series, const Pose *pose) {
    for (int i = 0; i < series->bound_count; i++) {
        const Bound *bound = &series->bounds[i];
        double angle_deg = pose->angles_deg[bound->joint];
        if (!(angle_deg > bound->above_deg && angle_deg <= bound->up_to_deg)) return 0;
    }
    return 1;
}

/* The first of the four rows of latitude that serve a place. */
static const double *rows_at(const Series *series, int band, size_t pose, const Place *place) {
    size_t latitudes = (size_t)series->intervals + 3;
    return series->coefficients +
           (((size_t)band * series->grid.poses + pose) * latitudes + place->latitude.first) * series->row_size;
}

/* Sums seven neighbouring columns of four rows of latitude with their `weights`, the terms in A apart from those in B.
 * This is most of the time of a look-up. The columns are written out so that a compiler at -O2 keeps each pair of sums
 * in one vector register. GCC 12 swaps the halves of every vector unless B comes first. */
static void sum_rows(const double *rows, size_t step, const double *waves, int terms, const double *weights,
                     double *mixed) {
    double pairs[KNOTS][2 * BASE_COLUMNS];
#define EACH_COLUMN(DO) DO(0) DO(1) DO(2) DO(3) DO(4) DO(5) DO(6)
#define START(i) double b##i = 0, a##i = 0;
#define ADD(i) b##i += rows[2 * i + 1] * wave[1], a##i += rows[2 * i] * wave[0];
#define STORE(i) pairs[knot][2 * i] = a##i, pairs[knot][2 * i + 1] = b##i;
    for (int knot = 0; knot < KNOTS; knot++) {
        EACH_COLUMN(START)
        for (const double *wave = waves; wave < waves + 2 * terms; wave += 2, rows += step) {
            EACH_COLUMN(ADD)
        }
        EACH_COLUMN(STORE)
    }
#undef EACH_COLUMN
#undef START
#undef ADD
#undef STORE
    for (int i = 0; i < 2 * BASE_COLUMNS; i++)
        mixed[i] = (weights[0] * pairs[0][i] + weights[1] * pairs[1][i]) +
                   (weights[2] * pairs[2][i] + weights[3] * pairs[3][i]);
}

#ifdef HAS_WIDE_SUM
/* `add_columns` of the first columns, for processors with AVX2. It finds the waves as it goes, by Chebyshev's
 * recurrence, and each row is a stream of its own, so that all four are fetched at once. */
__attribute__((target("avx2,fma")))
static void add_columns_wide(const raypress_table *table, const Series *series, const double *rows, const Place *place,
                             const double *weights, double share, double *sums) {
#define MIX(MM, at)                                                                                          \
    MM##_fmadd_pd(MM##_set1_pd(weights[0]), MM##_loadu_pd(at),                                               \
                  MM##_fmadd_pd(MM##_set1_pd(weights[1]), MM##_loadu_pd(at + size),                          \
                                MM##_fmadd_pd(MM##_set1_pd(weights[2]), MM##_loadu_pd(at + 2 * size),        \
                                              MM##_mul_pd(MM##_set1_pd(weights[3]), MM##_loadu_pd(at + 3 * size)))))
    size_t size = series->row_size;
    __m256d first = _mm256_setzero_pd(), second = first, third = first, factor = _mm256_set1_pd(2 * place->cosine);
    __m256d wave = _mm256_setr_pd(1, 0, 1, 0);
    __m256d before = _mm256_setr_pd(place->cosine, -place->sine, place->cosine, -place->sine);
    __m128d last = _mm_setzero_pd();
    for (int n = 0; n <= series->degree; n++, rows += 2 * table->columns) {
        __m256d next = _mm256_fmsub_pd(factor, wave, before);
        first = _mm256_fmadd_pd(wave, MIX(_mm256, rows), first);
        second = _mm256_fmadd_pd(wave, MIX(_mm256, rows + 4), second);
        third = _mm256_fmadd_pd(wave, MIX(_mm256, rows + 8), third);
        last = _mm_fmadd_pd(_mm256_castpd256_pd128(wave), MIX(_mm, rows + 12), last);
        before = wave;
        wave = next;
    }
#undef MIX
    double mixed[2 * BASE_COLUMNS];
    _mm256_storeu_pd(mixed, first);
    _mm256_storeu_pd(mixed + 4, second);
    _mm256_storeu_pd(mixed + 8, third);
    _mm_storeu_pd(mixed + 12, last);
    for (int column = 0; column < BASE_COLUMNS; column++)
        sums[column] += share * (mixed[2 * column] + mixed[2 * column + 1]);
}
#endif

/* Adds a share of seven columns, from those at `rows` on. `weights` are those of the four rows of latitude. */
static void add_columns(const raypress_table *table, const Series *series, const double *rows, const Place *place,
                        const double *weights, double share, double *sums) {
    double mixed[2 * BASE_COLUMNS];
    sum_rows(rows, 2 * table->columns, place->waves, series->degree + 1, weights, mixed);
    for (int column = 0; column < BASE_COLUMNS; column++)
        sums[column] += share * (mixed[2 * column] + mixed[2 * column + 1]);
}

/* Adds seven columns of a series from `first` on, with the bands in their `shares`. */
static void add_series(const raypress_table *table, const Series *series, const Pose *pose, const Place *place,
                       const double *shares, const double *weights, size_t first, double *sums) {
    Corners corners;
    find_corners(table, &series->grid, pose, &corners);
    for (int band = 0; band < 2; band++)
        for (size_t corner = 0; corner < corners.count && shares[band] > 0; corner++) {
            double share = shares[band];
            const double *rows = rows_at(series, band, corner_pose(&corners, corner, &share), place);
            add_columns(table, series, rows + 2 * first, place, weights, share, sums);
        }
}

/* ==== Light ==== */

/* Nearer than this, dividing by the cosine of the latitude would lose more digits than the pole's formula does. */
static const double POLE_RAD = 1e-7;
static const double EDGE_ON = 1e-14; /* a cosine that is only rounding */

/* Parallel light on a table in one pose. */
typedef struct {
    const raypress_table *table;
    Vector direction;
    double shares[2]; /* of the bands that the table stores */
    Pose pose;
} Beam;

static int is_share(double value) { return !isnan(value) && value >= 0 && value <= 1; }

static raypress_status checked_beam(const raypress_table *table, const double *direction, double visible_fraction,
                                    const double *angles_deg, Beam *beam) {
    if (!table || !direction) return RAYPRESS_ERROR_NULL;
    if (!is_share(visible_fraction)) return RAYPRESS_ERROR_VISIBLE_FRACTION;
    beam->table = table;
    beam->shares[0] = table->info.bands == 1 ? 1 : visible_fraction;
    beam->shares[1] = 1 - beam->shares[0];
    raypress_status status = unit_direction(direction, &beam->direction);
    if (status || !table->info.joints) return status;
    return checked_pose(table, angles_deg, &beam->direction, &beam->pose);
}

static Vector own_direction(const Beam *beam, int joint) {
    return joint == NONE ? beam->direction : turned_back(&beam->pose.frames[joint].rotation, beam->direction);
}

static double mixed(const Beam *beam, const double *by_band) {
    return beam->shares[0] * by_band[0] + beam->shares[1] * by_band[1];
}

static void add_series_response(const Beam *beam, const Series *series, double *sums) {
    Vector u = own_direction(beam, series->frame);
    double own[BASE_COLUMNS] = {0}, weights[KNOTS];
    Place place;
    locate(series, &u, series->degree, &place);
    cubic_weights(place.latitude.t, weights);
    add_series(beam->table, series, &beam->pose, &place, beam->shares, weights, 0, series->frame == NONE ? sums : own);
    if (series->frame == NONE) return;
    const Frame *frame = &beam->pose.frames[series->frame];
    Vector force_m2 = turned(&frame->rotation, vector_at(own + FORCE));
    add_to(sums + FORCE, force_m2);
    add_to(sums + TORQUE, plus(turned(&frame->rotation, vector_at(own + TORQUE)), cross(frame->shift_m, force_m2)));
    sums[CROSS_SECTION] += own[CROSS_SECTION];
}

static Vector normal_of(const Beam *beam, const Plane *plane) {
    return turned(&frame_of(&beam->pose, plane->joint)->rotation, plane->normal);
}

static void add_plane_response(const Beam *beam, const Plane *plane, double *sums) {
    Vector normal = normal_of(beam, plane);
    double cosine = dot(normal, beam->direction), specular = mixed(beam, plane->specular);
    if (cosine <= 0) return;
    double seen_m2 = plane->area_m2 * cosine;
    double along_normal = 2 * specular * cosine + 2.0 / 3 * mixed(beam, plane->lambertian);
    Vector force_m2 = scaled(-seen_m2, plus(scaled(1 - specular, beam->direction), scaled(along_normal, normal)));
    add_to(sums + FORCE, force_m2);
    add_to(sums + TORQUE, cross(placed(frame_of(&beam->pose, plane->joint), plane->center_m), force_m2));
    sums[CROSS_SECTION] += seen_m2;
}

/* The short way for a table that is one series and no more, and a vector whose squares are safe: that need not be a
 * unit vector, which saves a root and six divisions. It tells whether it applied. */
static int add_rigid_response(const raypress_table *table, const double *direction, double visible_fraction,
                              double *sums) {
    if (table->info.joints || table->plane_count || table->series_count > 1 || !all_finite(direction, 3)) return 0;
    double largest = larger(larger(fabs(direction[0]), fabs(direction[1])), fabs(direction[2]));
    if (largest < 1e-100 || largest > 1e100 || !is_share(visible_fraction)) return 0;
    const Series *series = table->series;
    Vector u = vector_at(direction);
    double share = table->info.bands == 1 ? 1 : visible_fraction, weights[KNOTS];
    Place place;
    void (*add)(const raypress_table *, const Series *, const double *, const Place *, const double *, double,
                double *) = add_columns;
#ifdef HAS_WIDE_SUM
    /* The recurrence loses digits as the square of the degree. */
    if (series->degree <= 100 && __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) add = add_columns_wide;
#endif
    locate(series, &u, add == add_columns ? series->degree : 0, &place);
    cubic_weights(place.latitude.t, weights);
    if (share > 0) add(table, series, rows_at(series, 0, 0, &place), &place, weights, share, sums);
    if (share < 1) add(table, series, rows_at(series, 1, 0, &place), &place, weights, 1 - share, sums);
    return 1;
}

static raypress_status add_response(const raypress_table *table, const double *direction, double visible_fraction,
                                    const double *angles_deg, double *sums) {
    Beam beam;
    raypress_status status = checked_beam(table, direction, visible_fraction, angles_deg, &beam);
    if (status) return status;
    for (int i = 0; i < table->series_count; i++)
        if (in_branch(&table->series[i], &beam.pose)) add_series_response(&beam, &table->series[i], sums);
    for (int i = 0; i < table->plane_count; i++) add_plane_response(&beam, &table->planes[i], sums);
    return RAYPRESS_OK;
}

raypress_status raypress_evaluate(const raypress_table *table, const double direction[3], double visible_fraction,
                                  const double *angles_deg, raypress_response *response) {
    if (!table || !direction || !response) return RAYPRESS_ERROR_NULL;
    double sums[BASE_COLUMNS] = {0};
    if (!add_rigid_response(table, direction, visible_fraction, sums)) {
        raypress_status status = add_response(table, direction, visible_fraction, angles_deg, sums);
        if (status) return status;
    }
    if (!all_finite(sums, BASE_COLUMNS)) return RAYPRESS_ERROR_OVERFLOW;
    *response = (raypress_response){{sums[0], sums[1], sums[2]}, {sums[3], sums[4], sums[5]}, sums[CROSS_SECTION]};
    return RAYPRESS_OK;
}

/* `weights` and the place's waves give the force's derivative by one coordinate, which has this `gradient`. */
static void add_derivative(const Beam *beam, const Series *series, const Place *place, const double *weights,
                           Vector gradient, Matrix *jacobian) {
    const Matrix *rotation = &frame_of(&beam->pose, series->frame)->rotation;
    double own[BASE_COLUMNS] = {0};
    add_series(beam->table, series, &beam->pose, place, beam->shares, weights, 0, own);
    add_dyad(jacobian, turned(rotation, vector_at(own + FORCE)), turned(rotation, gradient));
}

static void add_series_jacobian(const Beam *beam, const Series *series, Matrix *jacobian) {
    Vector u = own_direction(beam, series->frame);
    double weights[KNOTS];
    Place place;
    locate(series, &u, series->degree, &place);
    cubic_derivatives(place.latitude.t, weights);
    /* Longitude is singular at a pole. There the derivatives along two meridians at right angles serve. */
    int is_polar = place.across < POLE_RAD;
    for (int meridian = 0; meridian <= is_polar; meridian++) {
        if (is_polar) set_longitude(&place, series->degree, 1 - meridian, meridian);
        Vector north = vector(-u.z * place.cosine, -u.z * place.sine, place.across);
        add_derivative(beam, series, &place, weights, scaled(series->intervals / PI, north), jacobian);
    }
    if (is_polar) return;
    for (int n = 0; n <= series->degree; n++) {
        double cosine = place.waves[2 * n];
        place.waves[2 * n] = -n * place.waves[2 * n + 1];
        place.waves[2 * n + 1] = n * cosine;
    }
    cubic_weights(place.latitude.t, weights);
    Vector east = vector(-place.sine, place.cosine, 0);
    add_derivative(beam, series, &place, weights, divided(east, place.across), jacobian);
}

/* A plane that is seen edge on has half of its lit derivative. */
static void add_plane_jacobian(const Beam *beam, const Plane *plane, Matrix *jacobian) {
    Vector normal = normal_of(beam, plane);
    double cosine = dot(normal, beam->direction), specular = mixed(beam, plane->specular);
    if (cosine <= -EDGE_ON) return;
    double lit_m2 = cosine < EDGE_ON ? plane->area_m2 / 2 : plane->area_m2;
    cosine = at_least(cosine, 0);
    double along_normal = 4 * specular * cosine + 2.0 / 3 * mixed(beam, plane->lambertian);
    Vector push = plus(scaled(1 - specular, beam->direction), scaled(along_normal, normal));
    add_dyad(jacobian, push, scaled(-lit_m2, normal));
    double diagonal_m2 = -lit_m2 * cosine * (1 - specular);
    jacobian->x.x += diagonal_m2;
    jacobian->y.y += diagonal_m2;
    jacobian->z.z += diagonal_m2;
}

raypress_status raypress_force_jacobian(const raypress_table *table, const double direction[3],
                                        double visible_fraction, const double *angles_deg,
                                        double jacobian_m2[3][3]) {
    if (!jacobian_m2) return RAYPRESS_ERROR_NULL;
    Beam beam;
    raypress_status status = checked_beam(table, direction, visible_fraction, angles_deg, &beam);
    if (status) return status;
    Matrix m = {{0, 0, 0}, {0, 0, 0}, {0, 0, 0}};
    for (int i = 0; i < table->series_count; i++)
        if (in_branch(&table->series[i], &beam.pose)) add_series_jacobian(&beam, &table->series[i], &m);
    for (int i = 0; i < table->plane_count; i++) add_plane_jacobian(&beam, &table->planes[i], &m);
    /* Only the part across the direction has a meaning. */
    add_dyad(&m, turned(&m, beam.direction), scaled(-1, beam.direction));
    double values[9] = {m.x.x, m.x.y, m.x.z, m.y.x, m.y.y, m.y.z, m.z.x, m.z.y, m.z.z};
    if (!all_finite(values, 9)) return RAYPRESS_ERROR_OVERFLOW;
    memcpy(jacobian_m2, values, sizeof values);
    return RAYPRESS_OK;
}

/* Seven columns at a time, from the last. The final seven may begin before the first radiator's. */
static void add_series_areas(const Beam *beam, const Series *series, int band, double *areas_m2) {
    Vector u = own_direction(beam, series->frame);
    double shares[2] = {band == 0, band == 1}, weights[KNOTS];
    Place place;
    locate(series, &u, series->degree, &place);
    cubic_weights(place.latitude.t, weights);
    for (size_t left = (size_t)beam->table->info.radiators; left > 0;) {
        double own[BASE_COLUMNS] = {0};
        add_series(beam->table, series, &beam->pose, &place, shares, weights, left, own);
        for (int column = BASE_COLUMNS - 1; column >= 0 && left > 0; column--) areas_m2[--left] += own[column];
    }
}

static void add_band_areas(const Beam *beam, int band, double *areas_m2) {
    const raypress_table *table = beam->table;
    for (int i = 0; i < table->series_count; i++)
        if (in_branch(&table->series[i], &beam->pose)) add_series_areas(beam, &table->series[i], band, areas_m2);
    for (int i = 0; i < table->plane_count; i++) {
        const Plane *plane = &table->planes[i];
        if (plane->radiator == NONE) continue;
        double cosine = at_least(dot(normal_of(beam, plane), beam->direction), 0);
        areas_m2[plane->radiator] += plane->area_m2 * cosine * plane->absorbed[band];
    }
}

/* Fills absorbed_w[2][radiators]. The bands stay apart even if the table has one, since solar cells tell them apart. */
static raypress_status absorb(const Beam *beam, double irradiance_w_m2, double visible_fraction, double *absorbed_w) {
    size_t count = (size_t)beam->table->info.radiators;
    double *visible = absorbed_w, *infrared = absorbed_w + count;
    for (size_t k = 0; k < 2 * count; k++) absorbed_w[k] = 0;
    if (count && beam->shares[0] > 0) add_band_areas(beam, 0, visible);
    if (count && beam->shares[1] > 0) add_band_areas(beam, 1, infrared);
    for (size_t k = 0; k < count; k++) {
        if (beam->table->info.bands == 1) infrared[k] = visible[k];
        infrared[k] = irradiance_w_m2 * ((1 - visible_fraction) * infrared[k]);
        visible[k] = irradiance_w_m2 * (visible_fraction * visible[k]);
    }
    return all_finite(absorbed_w, 2 * count) ? RAYPRESS_OK : RAYPRESS_ERROR_OVERFLOW;
}

raypress_status raypress_absorbing_areas(const raypress_table *table, const double direction[3],
                                         double visible_fraction, const double *angles_deg, double *areas_m2) {
    if (!table || (table->info.radiators && !areas_m2)) return RAYPRESS_ERROR_NULL;
    Beam beam;
    double found_m2[2 * RAYPRESS_MAX_RADIATORS];
    raypress_status status = checked_beam(table, direction, visible_fraction, angles_deg, &beam);
    if (!status) status = absorb(&beam, 1, visible_fraction, found_m2);
    for (int k = 0; k < 2 * table->info.radiators && !status; k++) areas_m2[k] = found_m2[k];
    return status;
}

/* ==== The steady state ====
 *
 * Every flow depends on the temperature of the node that it leaves, and on no other. With n unknown temperatures, a
 * matrix of flows is [n + 1][n]: from the column's node to the row's, with a last row for all that leaves them.
 */

static const double NOMINAL_K = 300;             /* where there is no temperature yet */
static const double MIN_K = 1e-60, MAX_K = 1e60; /* fourth powers stay finite; the first is reported as 0 K */
static const double MIN_EMISSIVITY = 0.01;       /* lets a node shed heat where its polynomial strays */
static const double MAX_OPERATIONS = 2e10;       /* ends a large network that does not settle, after some seconds */

typedef struct {
    const raypress_table *table;
    size_t n;
    double *linear_w_k, *quartic_w_k4; /* matrices of flows */
    double *black_w_k4;                /* [radiators][n + 1]: of those whose emissivity varies, as if they were black */
    double *sources_w, *kelvin;
    /* Room to work in. */
    double *slopes_w_k; /* a matrix of flows */
    double *net_w;      /* [n][n + 1]: into the row's node from the column's, less what goes back */
    double *pivots_w_k, *rises_k, *doubts_k, *start_k, *strides, *changes;
    double steps_left;
    /* A node with a negative source is `drained`, and stays at 0 K until the others bring it more than that. */
    unsigned char drained[RAYPRESS_MAX_NODES], heated[RAYPRESS_MAX_NODES];
} Balance;

static double emissivity(const Radiator *radiator, double kelvin) {
    double value = 0;
    for (int i = radiator->term_count - 1; i >= 0; i--) value = value * kelvin + radiator->polynomial[i];
    return clipped(value, radiator->varies ? MIN_EMISSIVITY : 0, 1);
}

/* The derivative of emissivity times T^4, over T^3. It never falls, which would lead to an unstable balance. */
static double emission_slope(const Radiator *radiator, double kelvin) {
    double value = emissivity(radiator, kelvin), rise = 0;
    for (int i = radiator->term_count - 1; i >= 0 && value > MIN_EMISSIVITY && value < 1; i--)
        rise = rise * kelvin + i * radiator->polynomial[i];
    return at_least(4 * value + rise, 1e-3 * value);
}

/* The unknown temperature on which a radiator's emissivity depends, or n if there is none. */
static size_t varying_slot(const Balance *balance, int radiator) {
    const Radiator *own = &balance->table->radiators[radiator];
    return own->varies ? (size_t)balance->table->nodes[own->node].slot : balance->n;
}

/* Sets the slopes to each flow's derivative, or else to each flow over its temperature. */
static void set_slopes(Balance *balance, const double *kelvin, int derivative) {
    size_t n = balance->n;
    for (size_t from = 0; from < n; from++) {
        double cube = (derivative ? 4 : 1) * kelvin[from] * kelvin[from] * kelvin[from];
        for (size_t at = from; at < (n + 1) * n; at += n)
            balance->slopes_w_k[at] = balance->linear_w_k[at] + balance->quartic_w_k4[at] * cube;
    }
    for (int k = 0; k < balance->table->info.radiators; k++) {
        size_t from = varying_slot(balance, k);
        if (from == n) continue;
        const Radiator *radiator = &balance->table->radiators[k];
        double own_k = kelvin[from];
        double factor = (derivative ? emission_slope : emissivity)(radiator, own_k) * own_k * own_k * own_k;
        for (size_t to = 0; to <= n; to++)
            balance->slopes_w_k[to * n + from] += balance->black_w_k4[(size_t)k * (n + 1) + to] * factor;
    }
}

/* Sets the net flows at some temperatures. Opposed flows cancel first, so that rounding makes no heat. */
static void set_net_flows(Balance *balance, const double *kelvin) {
    size_t n = balance->n;
    const double *secants_w_k = balance->slopes_w_k;
    set_slopes(balance, kelvin, 0);
    for (size_t i = 0; i < n; i++) {
        for (size_t j = 0; j < n; j++)
            balance->net_w[i * (n + 1) + j] = secants_w_k[i * n + j] * kelvin[j] - secants_w_k[j * n + i] * kelvin[i];
        balance->net_w[i * (n + 1) + n] = balance->sources_w[i] - secants_w_k[n * n + i] * kelvin[i];
    }
}

static void clear_net_flows(Balance *balance) {
    for (size_t at = 0; at < balance->n * (balance->n + 1); at++) balance->net_w[at] = 0;
}

/* Nodes at 0 K pass nothing on. */
static void hold_unheated(Balance *balance) {
    size_t n = balance->n;
    for (size_t from = 0; from < n; from++)
        for (size_t to = 0; to <= n && !balance->heated[from]; to++) balance->slopes_w_k[to * n + from] = to == n;
}

/* Gaussian elimination of the slopes that holds for any ratio of conductances: a pivot is the sum of what leaves its
 * node, not a difference (Grassmann, Taksar and Heyman's method). */
static void factor_slopes(Balance *balance) {
    size_t n = balance->n;
    double *slopes = balance->slopes_w_k;
    hold_unheated(balance);
    for (size_t node = 0; node < n; node++) {
        double pivot = 0;
        for (size_t to = node + 1; to <= n; to++) pivot += slopes[to * n + node];
        balance->pivots_w_k[node] = pivot;
        for (size_t to = node + 1; to <= n; to++) {
            if (slopes[to * n + node] == 0) continue;
            double share = slopes[to * n + node] /= pivot;
            for (size_t from = node + 1; from < n; from++) slopes[to * n + from] += share * slopes[node * n + from];
        }
    }
}

/* The rises at which the factored slopes carry off the net flows, which are used up. These stay a matrix, so that a
 * large flow within a group of nodes never hides the group's own gain. Only its upper triangle is kept. */
static void solve_rises(Balance *balance, double *rises_k) {
    size_t n = balance->n;
    const double *slopes = balance->slopes_w_k;
    for (size_t node = 0; node < n; node++) {
        const double *own_w = balance->net_w + node * (n + 1);
        for (size_t i = node + 1; i < n; i++) {
            double share = slopes[i * n + node], *net_w = balance->net_w + i * (n + 1);
            if (share == 0 && own_w[i] == 0) continue;
            for (size_t j = i + 1; j <= n; j++) net_w[j] += share * own_w[j] - slopes[j * n + node] * own_w[i];
        }
    }
    for (size_t node = n; node-- > 0;) {
        double gain_w = 0, returned_w = 0;
        for (size_t j = node + 1; j <= n; j++) gain_w += balance->net_w[node * (n + 1) + j];
        for (size_t j = node + 1; j < n; j++) returned_w += slopes[node * n + j] * rises_k[j];
        rises_k[node] = (gain_w + returned_w) / balance->pivots_w_k[node];
    }
}

static double bounded_k(const Balance *balance, size_t node, double kelvin) {
    return balance->heated[node] ? clipped(kelvin, MIN_K, MAX_K) : 0;
}

/* Picard's steps on the start: solve with every flow in proportion to its temperature, which is safe over any number
 * of decades. A quarter of that step, in the logarithm, is exact for pure radiation. A node that overshoots takes
 * less. */
static void picard(Balance *balance, int steps) {
    size_t n = balance->n;
    double *kelvin = balance->start_k, *aims_k = balance->rises_k;
    for (size_t i = 0; i < n; i++) {
        balance->strides[i] = 0.25;
        balance->changes[i] = 0;
    }
    for (; steps > 0 && balance->steps_left > 0; steps--, balance->steps_left--) {
        set_slopes(balance, kelvin, 0);
        clear_net_flows(balance);
        for (size_t i = 0; i < n; i++) {
            balance->slopes_w_k[n * n + i] -= smaller(balance->sources_w[i], 0) / at_least(kelvin[i], MIN_K);
            balance->net_w[i * (n + 1) + n] = at_least(balance->sources_w[i], 0);
        }
        factor_slopes(balance);
        solve_rises(balance, aims_k);
        for (size_t i = 0; i < n; i++) {
            double change = log(at_least(aims_k[i], 1e-240) / at_least(kelvin[i], MIN_K));
            double *stride = &balance->strides[i];
            *stride = change * balance->changes[i] < 0 ? *stride / 2 : smaller(1.2 * *stride, 0.25);
            balance->changes[i] = change;
            kelvin[i] = bounded_k(balance, i, kelvin[i] * exp(*stride * change));
        }
    }
}

/* What is left after a drain is a difference, and no more certain than its rounding. */
static void set_doubts(Balance *balance) {
    size_t n = balance->n;
    int has_drain = 0;
    for (size_t i = 0; i < n; i++) {
        has_drain |= balance->heated[i] && balance->sources_w[i] < 0;
        balance->doubts_k[i] = 0;
    }
    if (!has_drain) return;
    clear_net_flows(balance);
    for (size_t i = 0; i < n; i++) balance->net_w[i * (n + 1) + n] = 1e-15 * fabs(balance->sources_w[i]);
    solve_rises(balance, balance->doubts_k);
}

/* Newton's steps from the start, and whether they came to rest. The error is the square of the last relative step,
 * but not where the slope of an emissivity is bounded. */
static int newton(Balance *balance, int steps) {
    double *kelvin = balance->kelvin, tolerance = 1e-7;
    for (int k = 0; k < balance->table->info.radiators; k++)
        if (varying_slot(balance, k) < balance->n) tolerance = 1e-10;
    memcpy(kelvin, balance->start_k, balance->n * sizeof *kelvin);
    for (; steps > 0 && balance->steps_left > 0; steps--, balance->steps_left--) {
        set_net_flows(balance, kelvin);
        set_slopes(balance, kelvin, 1);
        factor_slopes(balance);
        solve_rises(balance, balance->rises_k);
        set_doubts(balance);
        int moving = 0;
        for (size_t i = 0; i < balance->n; i++) {
            double before_k = kelvin[i], rise_k = balance->rises_k[i];
            kelvin[i] = bounded_k(balance, i, clipped(before_k + rise_k, before_k / 4, 4 * before_k));
            if (isnan(kelvin[i])) return 0;
            moving |= fabs(kelvin[i] - before_k) > tolerance * before_k && fabs(rise_k) > balance->doubts_k[i];
        }
        if (!moving) return 1;
    }
    return 0;
}

/* Newton's method, from ever better starts. Ordinary networks end in the first round. */
static raypress_status iterate(Balance *balance) {
    int settled = 0;
    for (size_t i = 0; i < balance->n; i++) balance->start_k[i] = balance->heated[i] ? NOMINAL_K : 0;
    for (int steps = 1; steps <= 1024 && !settled; steps = steps == 1 ? 4 : 2 * steps) {
        picard(balance, steps);
        settled = newton(balance, 10 + steps);
    }
    for (size_t i = 0; i < balance->n; i++) {
        settled &= balance->kelvin[i] < MAX_K;
        if (balance->kelvin[i] <= MIN_K) balance->kelvin[i] = 0;
    }
    return settled ? RAYPRESS_OK : RAYPRESS_ERROR_NOT_CONVERGED;
}

/* Marks the nodes that flows lead to from the marked ones, or else come from. None passes a drained node. */
static void spread(const Balance *balance, int downstream, unsigned char *marked) {
    size_t n = balance->n, count = 0;
    unsigned short queue[RAYPRESS_MAX_NODES];
    for (size_t i = 0; i < n; i++)
        if (marked[i]) queue[count++] = (unsigned short)i;
    for (size_t next = 0; next < count; next++)
        for (size_t i = 0, own = queue[next]; i < n; i++)
            if (!marked[i] && !balance->drained[i] && balance->slopes_w_k[downstream ? i * n + own : own * n + i] > 0) {
                marked[i] = 1;
                queue[count++] = (unsigned short)i;
            }
}

/* The links alone decide which nodes heat reaches, and whether it can leave them. */
static raypress_status find_heated(Balance *balance) {
    size_t n = balance->n;
    unsigned char vented[RAYPRESS_MAX_NODES] = {0};
    for (size_t i = 0; i < n; i++) balance->start_k[i] = 1;
    set_slopes(balance, balance->start_k, 0);
    for (size_t i = 0; i < n; i++) {
        balance->heated[i] = balance->sources_w[i] > 0;
        vented[i] = balance->slopes_w_k[n * n + i] > 0 || balance->drained[i];
    }
    spread(balance, 1, balance->heated);
    spread(balance, 0, vented);
    for (size_t i = 0; i < n; i++)
        if (balance->heated[i] && !vented[i]) return RAYPRESS_ERROR_TRAPPED_HEAT;
    return RAYPRESS_OK;
}

/* Frees the drained nodes that now gain heat, and tells whether there were any. */
static int free_drained(Balance *balance) {
    size_t n = balance->n;
    int freed = 0;
    if (!memchr(balance->drained, 1, n)) return 0;
    set_net_flows(balance, balance->kelvin);
    for (size_t i = 0; i < n; i++) {
        double gain_w = 0;
        for (size_t j = 0; j <= n; j++) gain_w += balance->net_w[i * (n + 1) + j];
        if (balance->drained[i] && gain_w > 0) {
            balance->drained[i] = 0;
            freed = 1;
        }
    }
    return freed;
}

/* Freeing a node only warms the rest, so none is drained again. */
static raypress_status settle(Balance *balance) {
    double n = (double)balance->n, step_operations = 1 + n * n * n / 2;
    if (!all_finite(balance->sources_w, balance->n)) return RAYPRESS_ERROR_OVERFLOW;
    for (int k = 0; k < balance->table->info.radiators; k++)
        step_operations += 2 * n + 10.0 * balance->table->radiators[k].term_count;
    balance->steps_left = MAX_OPERATIONS / step_operations;
    for (size_t i = 0; i < balance->n; i++) balance->drained[i] = balance->sources_w[i] < 0;
    raypress_status status;
    do {
        status = find_heated(balance);
        if (!status) status = iterate(balance);
    } while (!status && free_drained(balance));
    return status;
}

/* ==== Heat ==== */

static const double MIN_ESCAPE = 1e-6; /* less is the rounding of single precision, not a view of space */
enum { STACK_DOUBLES = 2048 };         /* room for some 15 nodes and as many radiators; more go on the heap */

typedef struct {
    Balance balance;
    double *rows;                  /* [radiators][columns] of emission */
    double *light_w, *emitted_w;   /* by radiator */
    double *node_values, *nodes_k; /* by node; the first is room to work in */
} Heat;

/* Shares out `room` among the arrays, and returns how many numbers they take. Without room it only counts. */
static size_t lay_out(const raypress_table *table, double *room, Heat *heat) {
    Balance *b = &heat->balance;
    size_t n = (size_t)table->unknowns, radiators = (size_t)table->info.radiators, nodes = (size_t)table->info.nodes;
    size_t flows = (n + 1) * n, used = 0;
    const struct {
        double **array;
        size_t size;
    } parts[] = {{&b->linear_w_k, flows}, {&b->quartic_w_k4, flows}, {&b->slopes_w_k, flows}, {&b->net_w, flows},
                 {&b->black_w_k4, radiators * (n + 1)}, {&b->sources_w, n + 1}, {&b->kelvin, n}, {&b->pivots_w_k, n},
                 {&b->rises_k, n}, {&b->doubts_k, n}, {&b->start_k, n}, {&b->strides, n}, {&b->changes, n},
                 {&heat->rows, radiators * table->columns}, {&heat->light_w, radiators}, {&heat->emitted_w, radiators},
                 {&heat->node_values, nodes}, {&heat->nodes_k, nodes}};
    b->table = table;
    b->n = n;
    for (size_t i = 0; i < sizeof parts / sizeof *parts; used += parts[i++].size)
        *parts[i].array = room ? room + used : NULL;
    return used;
}

static const double *row_of(const Heat *heat, int radiator) {
    return heat->rows + (size_t)radiator * heat->balance.table->columns;
}

static double area_of(const Heat *heat, int radiator) { return row_of(heat, radiator)[EMITTING_AREA]; }
static double black_w_m2(double kelvin) { return SIGMA_W_M2_K4 * (kelvin * kelvin) * (kelvin * kelvin); }

static void interpolate_emission(Heat *heat, const Pose *pose) {
    const raypress_table *table = heat->balance.table;
    size_t size = (size_t)table->info.radiators * table->columns;
    for (int i = 0; i < table->emission_count; i++) {
        Corners corners;
        find_corners(table, &table->emissions[i].grid, pose, &corners);
        for (size_t corner = 0; corner < corners.count; corner++) {
            double weight = 1;
            const double *rows = table->emissions[i].coefficients + size * corner_pose(&corners, corner, &weight);
            for (size_t at = 0; at < size; at++) heat->rows[at] += weight * rows[at];
        }
    }
}

static double nominal_grey_m2(const Heat *heat, int radiator) {
    return area_of(heat, radiator) * larger(emissivity(&heat->balance.table->radiators[radiator], NOMINAL_K), 1e-9);
}

/* Sets the emission that depends on no temperature. */
static void prescribe_emission(Heat *heat) {
    const raypress_table *table = heat->balance.table;
    double *grey_m2 = heat->node_values;
    for (int k = 0; k < table->info.radiators; k++) grey_m2[table->radiators[k].node] += nominal_grey_m2(heat, k);
    for (int k = 0; k < table->info.radiators; k++) {
        int owner = table->radiators[k].node;
        const Node *node = &table->nodes[owner];
        if (node->kind != PRESCRIBED) continue;
        heat->emitted_w[k] = node->leak_w_m2 * area_of(heat, k) +
                             node->emitted_w * nominal_grey_m2(heat, k) / larger(grey_m2[owner], 1e-300);
    }
}

/* What a radiator absorbs of the light, and of the emission that is known so far. */
static double received_w(const Heat *heat, int radiator) {
    double sum_w = 0;
    for (int k = 0; k < heat->balance.table->info.radiators; k++)
        sum_w += heat->emitted_w[k] * row_of(heat, k)[BASE_COLUMNS + radiator];
    return heat->light_w[radiator] + sum_w;
}

/* The sum over a node's radiators of values that lie `stride` apart. */
static double node_sum(const raypress_table *table, int node, const double *values, size_t stride) {
    double sum = 0;
    for (int k = 0; k < table->info.radiators; k++)
        if (table->radiators[k].node == node) sum += values[(size_t)k * stride];
    return sum;
}

/* The row of the balance that takes a node's heat. Space is NONE. */
static size_t payer_slot(const raypress_table *table, int node) {
    return (size_t)(node == NONE ? table->unknowns : table->nodes[table->nodes[node].payer].slot);
}

static void add_supplies(Heat *heat, const double *visible_w) {
    const raypress_table *table = heat->balance.table;
    double *supply_w = heat->node_values;
    for (int i = 0; i < table->info.nodes; i++) supply_w[i] = 0;
    for (int k = 0; k < table->info.radiators; k++) supply_w[table->radiators[k].node] += received_w(heat, k);
    for (int i = 0; i < table->panel_count; i++) {
        const Panel *panel = &table->panels[i];
        double usable_w = node_sum(table, panel->front, visible_w, 1) * panel->efficiency;
        supply_w[panel->front] -= clipped(usable_w, 0, panel->most_power_w);
    }
    /* Only a table's ripple can make a supply negative. */
    for (int i = 0; i < table->info.nodes; i++)
        heat->balance.sources_w[payer_slot(table, i)] += at_least(supply_w[i], 0) + table->nodes[i].power_w;
}

/* A flow that is known, since it leaves a held node. */
static void add_known_flow(Balance *balance, int from, int to, double flow_w) {
    size_t source = payer_slot(balance->table, from), sink = payer_slot(balance->table, to);
    if (source == sink) return;
    balance->sources_w[source] -= flow_w;
    balance->sources_w[sink] += flow_w;
}

static void add_unknown_flow(Balance *balance, int from, int to, double linear_w_k, double quartic_w_k4) {
    size_t source = payer_slot(balance->table, from), sink = payer_slot(balance->table, to);
    if (source == sink) return;
    balance->linear_w_k[sink * balance->n + source] += linear_w_k;
    balance->quartic_w_k4[sink * balance->n + source] += quartic_w_k4;
}

/* Between two held nodes the opposed flows cancel first, so that a stiff link does not swamp a supply. */
static void add_link(Balance *balance, const Link *link) {
    double known_w[2] = {0, 0};
    for (int end = 0; end < 2; end++) {
        const Node *node = &balance->table->nodes[link->nodes[end]];
        if (node->kind == HELD)
            known_w[end] = link->conductance_w_k * node->temperature_k +
                           link->exchange_area_m2 * black_w_m2(node->temperature_k);
        else
            add_unknown_flow(balance, link->nodes[end], link->nodes[1 - end], link->conductance_w_k,
                             SIGMA_W_M2_K4 * link->exchange_area_m2);
    }
    add_known_flow(balance, link->nodes[0], link->nodes[1], known_w[0] - known_w[1]);
}

/* The share of a radiator's heat that goes to a node, or to NONE. */
static void add_radiation(Heat *heat, int k, int to, double share) {
    Balance *balance = &heat->balance;
    const Radiator *radiator = &balance->table->radiators[k];
    const Node *node = &balance->table->nodes[radiator->node];
    double area_m2 = share * area_of(heat, k), grey_m2 = area_m2 * emissivity(radiator, node->temperature_k);
    size_t sink = payer_slot(balance->table, to);
    if (node->kind == HELD) add_known_flow(balance, radiator->node, to, grey_m2 * black_w_m2(node->temperature_k));
    else if (!radiator->varies) add_unknown_flow(balance, radiator->node, to, 0, SIGMA_W_M2_K4 * grey_m2);
    else if (sink != (size_t)node->slot)
        balance->black_w_k4[(size_t)k * (balance->n + 1) + sink] += SIGMA_W_M2_K4 * area_m2;
}

/* What a prescribed surface re-radiates is in the shares already, so what it absorbs has left. */
static void add_radiator(Heat *heat, int k) {
    const raypress_table *table = heat->balance.table;
    double kept = 0;
    for (int j = 0; j < table->info.radiators; j++) {
        double share = row_of(heat, k)[BASE_COLUMNS + j];
        if (share <= 0 || table->nodes[table->radiators[j].node].kind == PRESCRIBED) continue;
        add_radiation(heat, k, table->radiators[j].node, share);
        kept += share;
    }
    if (1 - kept > MIN_ESCAPE) add_radiation(heat, k, NONE, 1 - kept);
}

static void add_flows(Heat *heat) {
    const raypress_table *table = heat->balance.table;
    for (int k = 0; k < table->info.radiators; k++)
        if (table->nodes[table->radiators[k].node].kind != PRESCRIBED) add_radiator(heat, k);
    for (int i = 0; i < table->link_count; i++) add_link(&heat->balance, &table->links[i]);
    for (int i = 0; i < table->panel_count && table->info.radiators; i++) {
        const Panel *panel = &table->panels[i];
        double area_m2 = node_sum(table, panel->front, heat->rows + EMITTING_AREA, table->columns);
        Link through = {{panel->front, panel->back}, panel->conductance_w_m2_k * area_m2, 0};
        add_link(&heat->balance, &through);
    }
}

/* The even temperature at which a prescribed node would emit as much as it does. */
static double prescribed_k(const Heat *heat, int node) {
    const raypress_table *table = heat->balance.table;
    double total_w = 0, kelvin = NOMINAL_K;
    int rounds = 1;
    for (int k = 0; k < table->info.radiators; k++) {
        if (table->radiators[k].node != node) continue;
        total_w += heat->emitted_w[k] + (table->nodes[node].reradiates ? received_w(heat, k) : 0);
        if (table->radiators[k].varies) rounds = 30;
    }
    for (; rounds > 0; rounds--) {
        double grey_m2 = 0;
        for (int k = 0; k < table->info.radiators; k++)
            if (table->radiators[k].node == node)
                grey_m2 += emissivity(&table->radiators[k], kelvin) * area_of(heat, k);
        kelvin = sqrt(sqrt(at_least(total_w, 0) / at_least(SIGMA_W_M2_K4 * grey_m2, 1e-30)));
    }
    return kelvin;
}

/* Sets the temperature of every node and the emission of every radiator. The arrays start as zeros. */
static raypress_status solve_network(Heat *heat, const Pose *pose, const double *absorbed_w) {
    const raypress_table *table = heat->balance.table;
    const Node *nodes = table->nodes;
    int radiators = table->info.radiators;
    /* A table's ripple can dip below zero in the dark. */
    for (int k = 0; k < radiators; k++) heat->light_w[k] = at_least(absorbed_w[k] + absorbed_w[radiators + k], 0);
    interpolate_emission(heat, pose);
    prescribe_emission(heat);
    add_supplies(heat, absorbed_w);
    add_flows(heat);
    raypress_status status = settle(&heat->balance);
    if (status) return status;
    for (int i = 0; i < table->info.nodes; i++)
        heat->nodes_k[i] = nodes[i].kind == IN_BALANCE ? heat->balance.kelvin[nodes[i].slot] : nodes[i].temperature_k;
    for (int k = 0; k < radiators; k++) {
        double kelvin = heat->nodes_k[table->radiators[k].node];
        if (nodes[table->radiators[k].node].kind != PRESCRIBED)
            heat->emitted_w[k] = emissivity(&table->radiators[k], kelvin) * area_of(heat, k) * black_w_m2(kelvin);
    }
    for (int i = 0; i < table->info.nodes; i++)
        if (nodes[i].kind == PRESCRIBED) heat->nodes_k[i] = prescribed_k(heat, i);
    return all_finite(heat->nodes_k, (size_t)table->info.nodes) ? RAYPRESS_OK : RAYPRESS_ERROR_OVERFLOW;
}

static raypress_status sum_recoil(const Heat *heat, const Pose *pose, raypress_recoil *recoil) {
    const raypress_table *table = heat->balance.table;
    double sums[6] = {0}; /* times the speed of light */
    for (int k = 0; k < table->info.radiators; k++)
        for (int column = 0; column < 6; column++) sums[column] += heat->emitted_w[k] * row_of(heat, k)[column];
    for (int i = 0; i < table->antenna_count; i++) {
        const Antenna *antenna = &table->antennas[i];
        const Frame *frame = frame_of(pose, antenna->joint);
        Vector push_w = scaled(-antenna->power_w, turned(&frame->rotation, antenna->direction));
        add_to(sums + FORCE, push_w);
        add_to(sums + TORQUE, cross(placed(frame, antenna->center_m), push_w));
    }
    if (!all_finite(sums, 6)) return RAYPRESS_ERROR_OVERFLOW;
    for (int i = 0; i < 3; i++) {
        recoil->force_n[i] = sums[FORCE + i] / RAYPRESS_LIGHT_SPEED_M_S;
        recoil->torque_n_m[i] = sums[TORQUE + i] / RAYPRESS_LIGHT_SPEED_M_S;
    }
    return RAYPRESS_OK;
}

static raypress_status steady_heat(const raypress_table *table, const Pose *pose, const double *absorbed_w,
                                   double *temperatures_k, raypress_recoil *recoil) {
    if (!recoil || (table->info.nodes && !temperatures_k)) return RAYPRESS_ERROR_NULL;
    Heat heat;
    size_t size = lay_out(table, NULL, &heat);
    double on_stack[STACK_DOUBLES], *room = size <= STACK_DOUBLES ? on_stack : malloc(size * sizeof *room);
    if (!room) return RAYPRESS_ERROR_MEMORY;
    lay_out(table, memset(room, 0, size * sizeof *room), &heat);
    raypress_status status = solve_network(&heat, pose, absorbed_w);
    if (!status) status = sum_recoil(&heat, pose, recoil);
    for (int i = 0; i < table->info.nodes && !status; i++) temperatures_k[i] = heat.nodes_k[i];
    if (room != on_stack) free(room);
    return status;
}

raypress_status raypress_steady_heat(const raypress_table *table, const double *absorbed_w, const double *angles_deg,
                                     double *temperatures_k, raypress_recoil *recoil) {
    if (!table || (table->info.radiators && !absorbed_w)) return RAYPRESS_ERROR_NULL;
    if (!all_finite(absorbed_w, 2 * (size_t)table->info.radiators)) return RAYPRESS_ERROR_POWER;
    Pose pose;
    raypress_status status = table->info.joints ? checked_pose(table, angles_deg, NULL, &pose) : RAYPRESS_OK;
    return status ? status : steady_heat(table, &pose, absorbed_w, temperatures_k, recoil);
}

raypress_status raypress_sunlit_heat(const raypress_table *table, const double sun[3], double sun_distance_au,
                                     double visible_fraction, const double *angles_deg, double *temperatures_k,
                                     raypress_recoil *recoil) {
    if (isnan(sun_distance_au) || sun_distance_au < 1e-3 || sun_distance_au > 1e9) return RAYPRESS_ERROR_DISTANCE;
    double irradiance_w_m2 = RAYPRESS_SOLAR_IRRADIANCE_W_M2 / (sun_distance_au * sun_distance_au);
    double absorbed_w[2 * RAYPRESS_MAX_RADIATORS];
    Beam beam;
    raypress_status status = checked_beam(table, sun, visible_fraction, angles_deg, &beam);
    if (!status) status = absorb(&beam, irradiance_w_m2, visible_fraction, absorbed_w);
    return status ? status : steady_heat(table, &beam.pose, absorbed_w, temperatures_k, recoil);
}
