/* Evaluates a raypress table as docs/table-format.md describes it, for a spacecraft without joints.
 *
 *     cc -O2 evaluate.c -o evaluate -lnetcdf -lm
 *     echo 1 0 0.5 | ./evaluate TABLE.nc [infrared]
 *
 * Each line of input is a vector to the light. Each line of output has force (m2), torque (m3) and
 * cross-section (m2).
 */
#include <math.h>
#include <netcdf.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define PI 3.14159265358979323846

static int file;
static size_t rows, terms;

static void require(int condition, const char *message) {
    if (!condition) {
        fprintf(stderr, "error: %s\n", message);
        exit(2);
    }
}

static void check(int status) { require(status == NC_NOERR, nc_strerror(status)); }

static size_t dimension(const char *name) {
    int id;
    size_t length;
    check(nc_inq_dimid(file, name, &id));
    check(nc_inq_dimlen(file, id, &length));
    return length;
}

/* Row k of term n in a (latitude, n) array, for any k: past a pole the rows come back, times (-1)^n. */
static double at(const double *values, long k, size_t n) {
    long half = (long)rows - 1;
    k = (k % (2 * half) + 2 * half) % (2 * half);
    return k <= half ? values[k * terms + n] : (n % 2 ? -1 : 1) * values[(2 * half - k) * terms + n];
}

/* The B-spline coefficients of one component of a variable. */
static double *spline(const char *name, size_t band, size_t component) {
    double *values = calloc(rows * terms, sizeof(double)), *result = calloc(rows * terms, sizeof(double));
    size_t start[] = {band, 0, 0, component}, count[] = {1, rows, terms, 1};
    int id;
    require(values && result, "out of memory");
    check(nc_inq_varid(file, name, &id));
    check(nc_get_vara_double(file, id, start, count, values));
    for (long j = -30; j <= 30; j++) {
        double weight = sqrt(3) * pow(sqrt(3) - 2, (double)labs(j));
        for (size_t k = 0; k < rows; k++)
            for (size_t n = 0; n < terms; n++) result[k * terms + n] += weight * at(values, (long)k + j, n);
    }
    free(values);
    return result;
}

static double evaluate(const double *a, const double *b, double x, double y, double z) {
    double place = (atan2(z, hypot(x, y)) / PI + 0.5) * (double)(rows - 1), longitude = atan2(y, x), sum = 0;
    long k = (long)place;
    double t = place - (double)k, s = 1 - t;
    double weights[] = {s * s * s, 4 - 3 * t * t * (2 - t), 4 - 3 * s * s * (2 - s), t * t * t};
    for (size_t n = 0; n < terms; n++) {
        double cosine = cos((double)n * longitude), sine = sin((double)n * longitude);
        for (int i = 0; i < 4; i++)
            sum += weights[i] / 6 * (at(a, k - 1 + i, n) * cosine + at(b, k - 1 + i, n) * sine);
    }
    return sum;
}

static double *read_all(const char *name, size_t count) {
    double *values = calloc(count, sizeof(double));
    int id;
    require(values != NULL, "out of memory");
    check(nc_inq_varid(file, name, &id));
    check(nc_get_var_double(file, id, values));
    return values;
}

static struct {
    size_t count;
    double *area, *normal, *center, *specular, *lambertian;
} planes;

static void add_planes(const double *u, size_t band, double *sums) {
    for (size_t p = 0; p < planes.count; p++) {
        const double *n = planes.normal + 3 * p, *r = planes.center + 3 * p;
        double cosine = fmax(n[0] * u[0] + n[1] * u[1] + n[2] * u[2], 0), lit = planes.area[p] * cosine;
        double specular = planes.specular[2 * p + band], lambertian = planes.lambertian[2 * p + band], f[3];
        for (int i = 0; i < 3; i++)
            f[i] = -lit * ((1 - specular) * u[i] + (2 * specular * cosine + 2 * lambertian / 3) * n[i]);
        for (int i = 0; i < 3; i++) {
            sums[i] += f[i];
            sums[3 + i] += r[(i + 1) % 3] * f[(i + 2) % 3] - r[(i + 2) % 3] * f[(i + 1) % 3];
        }
        sums[6] += lit;
    }
}

int main(int argc, char **argv) {
    const char *names[][2] = {
        {"force_a", "force_b"}, {"torque_a", "torque_b"}, {"cross_section_a", "cross_section_b"}};
    double *splines[7][2], x, y, z;
    int id, version;
    require(argc == 2 || (argc == 3 && !strcmp(argv[2], "infrared")), "usage: evaluate TABLE.nc [infrared]");
    check(nc_open(argv[1], NC_NOWRITE, &file));
    check(nc_get_att_int(file, NC_GLOBAL, "format_version", &version));
    require(version == 1, "this example reads version 1 of the format");
    require(nc_inq_dimid(file, "joint_0", &id) != NC_NOERR, "this example reads tables without joints");
    rows = dimension("latitude"), terms = dimension("n");
    size_t band = argc == 3 ? dimension("band") - 1 : 0;
    for (size_t column = 0; column < 7; column++)
        for (int part = 0; part < 2; part++)
            splines[column][part] = spline(names[column / 3][part], band, column % 3);
    if (nc_inq_dimid(file, "plane", &id) == NC_NOERR) {
        size_t count = planes.count = dimension("plane");
        planes.area = read_all("plane_area", count);
        planes.normal = read_all("plane_normal", 3 * count);
        planes.center = read_all("plane_center", 3 * count);
        planes.specular = read_all("plane_specular", 2 * count);
        planes.lambertian = read_all("plane_lambertian", 2 * count);
    }
    while (scanf("%lf %lf %lf", &x, &y, &z) == 3) {
        double length = hypot(hypot(x, y), z), u[] = {x / length, y / length, z / length}, sums[7];
        require(isfinite(length) && length > 0, "give a vector that points to the light");
        for (int column = 0; column < 7; column++)
            sums[column] = evaluate(splines[column][0], splines[column][1], x, y, z);
        add_planes(u, band, sums);
        for (int column = 0; column < 7; column++) printf("%.17g%c", sums[column], " \n"[column == 6]);
    }
    check(nc_close(file));
    return 0;
}
