/* Exercises the library under the sanitizers.
 *
 *   harness fuzz TABLE ROUNDS SEED    changes the file at random, and evaluates whatever loads
 *   harness sweep TABLE               puts each of some awkward values at every byte
 *   harness cut TABLE                 loads every truncation
 *   harness arguments TABLE           passes NULL, NaN and other wrong arguments
 *   harness threads TABLE             loads and evaluates from several threads at once
 *
 * Arrays are on the heap at their exact sizes, so that a step past an end is seen.
 */
#include <float.h>
#include <math.h>
#include <pthread.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "raypress.h"

#define COUNT(array) (sizeof(array) / sizeof *(array))
#define CHECK(condition) ((condition) ? (void)0 : (fprintf(stderr, "line %d: %s\n", __LINE__, #condition), exit(1)))

typedef struct {
    unsigned char *bytes;
    size_t size;
} File;

static const int32_t INTS[] = {0, 1, -1, 2, 4, INT32_MAX, 3, 5, 7, 8, 64, 65, 500, 720, -2, 65536, 1 << 30, INT32_MIN};
static const double REALS[] = {0, DBL_MAX, NAN, -1, 5e-324, 1, 360, 1e15, -1e15,
                               1e60, 1e-300, 1e300, -DBL_MAX, INFINITY};

static uint64_t next(uint64_t *state) {
    *state = *state * 6364136223846793005u + 1442695040888963407u;
    return *state >> 33;
}

static size_t below(uint64_t *state, size_t count) { return (size_t)(next(state) % count); }

static double between(uint64_t *state, double low, double high) {
    return low + (high - low) * (double)next(state) / 0x1p31;
}

static double *reals(int count) { return count ? calloc((size_t)count, sizeof(double)) : NULL; }

static File copy_of(File file, size_t size) {
    File copy = {calloc(size ? size : 1, 1), size};
    memcpy(copy.bytes, file.bytes, size < file.size ? size : file.size);
    return copy;
}

static File read_whole(const char *path) {
    FILE *stream = fopen(path, "rb");
    CHECK(stream && !fseek(stream, 0, SEEK_END));
    File file = {NULL, (size_t)ftell(stream)};
    rewind(stream);
    CHECK(fread(file.bytes = malloc(file.size), 1, file.size, stream) == file.size);
    fclose(stream);
    return file;
}

static void put(File file, size_t at, uint64_t bits, size_t width) {
    for (size_t i = 0; i < width && at + i < file.size; i++) file.bytes[at + i] = (unsigned char)(bits >> 8 * i);
}

static void put_real(File file, size_t at, double value) {
    uint64_t bits;
    memcpy(&bits, &value, sizeof bits);
    put(file, at, bits, 8);
}

static void repair_checksum(File file) {
    static uint32_t steps[256];
    for (uint32_t byte = 0; !steps[255]; byte++) {
        uint32_t value = byte;
        for (int bit = 0; bit < 8; bit++) value = value >> 1 ^ (value & 1) * 0xEDB88320u;
        steps[byte] = value;
    }
    uint32_t crc = 0xFFFFFFFFu;
    for (size_t i = 0; i + 4 < file.size; i++) crc = crc >> 8 ^ steps[(crc ^ file.bytes[i]) & 255];
    if (file.size >= 4) put(file, file.size - 4, ~crc, 4);
}

/* A call may fail, but what it then calls an answer must be finite. Returns a digest of the answer. */
static uint64_t digest(raypress_status status, const void *answer, int count) {
    uint64_t sum = status, bits;
    for (int i = 0; i < count && !status; i++) {
        double value;
        memcpy(&value, (const char *)answer + sizeof value * (size_t)i, sizeof value);
        CHECK(isfinite(value));
        memcpy(&bits, &value, sizeof bits);
        sum = 31 * sum + bits;
    }
    return sum;
}

/* Calls everything in one random state. `*answered` counts the states in which the heat was found. */
static uint64_t exercise(const raypress_table *table, uint64_t *random, long *answered) {
    raypress_info info;
    CHECK(!raypress_describe(table, &info));
    double sun[3] = {between(random, -1, 1), between(random, -1, 1), between(random, -1, 1)}, jacobian[3][3];
    if (!below(random, 8)) sun[0] = sun[1] = 0;
    raypress_given_angle given[RAYPRESS_MAX_JOINTS];
    raypress_body bodies[1] = {{"none", {1, 2, 3}}};
    int given_count = 0, found;
    for (int i = 0; i < info.joints; i++) {
        raypress_joint joint;
        CHECK(!raypress_describe_joint(table, i, &joint));
        CHECK(!raypress_find_joint(table, joint.name, &found) && found == i);
        if (joint.body[0] && strcmp(joint.body, "sun")) bodies[0].name = joint.body;
        if (joint.driver < 0 && !joint.followed && !below(random, 3))
            given[given_count++] = (raypress_given_angle){joint.name, joint.range_deg[below(random, 2)]};
    }
    for (int i = 0; i < info.nodes; i++) {
        const char *name;
        CHECK(!raypress_node_name(table, i, &name) && !raypress_find_node(table, name, &found));
    }
    double *angles = reals(info.joints), *areas = reals(2 * info.radiators), *kelvin = reals(info.nodes);
    raypress_response response;
    raypress_recoil recoil;
    raypress_status status = raypress_joint_angles(table, sun, given, given_count, bodies, 1, angles);
    uint64_t sum = digest(status, angles, info.joints);
    sum += digest(raypress_evaluate(table, sun, RAYPRESS_SUNLIGHT, angles, &response), &response, 7);
    sum += digest(raypress_force_jacobian(table, sun, RAYPRESS_VISIBLE, angles, jacobian), jacobian, 9);
    sum += digest(raypress_absorbing_areas(table, sun, RAYPRESS_INFRARED, angles, areas), areas, 2 * info.radiators);
    sum += digest(raypress_steady_heat(table, areas, angles, kelvin, &recoil), kelvin, info.nodes);
    status = raypress_sunlit_heat(table, sun, 1, RAYPRESS_SUNLIGHT, angles, kelvin, &recoil);
    *answered += !status;
    sum += digest(status, &recoil, 6) + digest(status, kelvin, info.nodes);
    free(angles);
    free(areas);
    free(kelvin);
    return sum;
}

typedef struct { long tried, loaded, answered; } Tally;

/* It frees the file before it evaluates, since a table must not point into it. */
static raypress_status try_file(File file, uint64_t *random, Tally *tally) {
    raypress_table *table;
    raypress_status status = raypress_load_memory(file.bytes, file.size, &table);
    free(file.bytes);
    CHECK(!status == !!table && status != RAYPRESS_ERROR_MEMORY);
    tally->tried++;
    tally->loaded += !status;
    if (table) exercise(table, random, &tally->answered);
    raypress_free(table);
    return status;
}

/* Counts and indices lie near the ends of a file, and the coefficients in between. */
static size_t somewhere(uint64_t *random, size_t size) {
    size_t near = below(random, size < 2000 ? size : 2000), choice = below(random, 3);
    return choice == 0 ? near : choice == 1 ? size - 1 - near : below(random, size);
}

static void mutate(File file, uint64_t *random) {
    size_t at = somewhere(random, file.size), other = somewhere(random, file.size);
    size_t room = file.size - (at > other ? at : other), length = 1 + below(random, 200);
    switch (below(random, 6)) {
    case 0: file.bytes[at] ^= (unsigned char)(1u << below(random, 8)); break;
    case 1: file.bytes[at] = (unsigned char)next(random); break;
    case 2: put(file, at, (uint32_t)INTS[below(random, COUNT(INTS))], 4); break;
    case 3: put_real(file, at, REALS[below(random, COUNT(REALS))]); break;
    case 4: file.bytes[at] = (unsigned char)(file.bytes[at] + (below(random, 2) ? 1 : 255)); break;
    default: memmove(file.bytes + at, file.bytes + other, below(random, 4) && length < room ? length : room);
    }
}

static void fuzz(File file, long rounds, uint64_t random, Tally *tally) {
    while (tally->tried < rounds) {
        File copy = copy_of(file, below(&random, 16) ? file.size : 1 + below(&random, file.size + 64));
        for (size_t changes = 1 + below(&random, 4); changes > 0; changes--) mutate(copy, &random);
        int repaired = below(&random, 16) > 0;
        int same = copy.size == file.size && !memcmp(copy.bytes, file.bytes, file.size);
        if (repaired) repair_checksum(copy);
        CHECK(try_file(copy, &random, tally) || repaired || same);
    }
}

/* With the first few of the awkward values. */
static void sweep(File file, Tally *tally) {
    uint64_t random = 0;
    for (size_t at = 0; at < file.size; at++)
        for (size_t value = 0; value < 9; value++) {
            File copy = copy_of(file, file.size);
            if (value < 6) put(copy, at, (uint32_t)INTS[value], 4);
            else put_real(copy, at, REALS[value - 6]);
            repair_checksum(copy);
            try_file(copy, &random, tally);
        }
}

static void cut(File file, Tally *tally) {
    uint64_t random = 0;
    for (size_t size = 0; size < file.size; size++) {
        CHECK(try_file(copy_of(file, size), &random, tally) == RAYPRESS_ERROR_CUT_OFF);
        File repaired = copy_of(file, size);
        repair_checksum(repaired);
        CHECK(try_file(repaired, &random, tally));
    }
}

#define REFUSES(status, call) CHECK(raypress_##call == RAYPRESS_ERROR_##status)

static void null_arguments(const raypress_table *t, const double *u, double *angles, double *areas, double *kelvin) {
    raypress_table *other;
    raypress_info info;
    raypress_joint joint;
    raypress_response response;
    raypress_recoil recoil;
    raypress_given_angle given = {NULL, 0};
    raypress_body body = {NULL, {1, 0, 0}};
    double jacobian[3][3];
    const char *name;
    int index;
#define BUT(n, argument) (missing == n ? NULL : argument)
    for (int missing = 0; missing < 5; missing++) {
        REFUSES(NULL, steady_heat(BUT(0, t), BUT(1, areas), BUT(2, angles), BUT(3, kelvin), BUT(4, &recoil)));
        REFUSES(NULL, sunlit_heat(BUT(0, t), BUT(1, u), 1, 1, BUT(2, angles), BUT(3, kelvin), BUT(4, &recoil)));
        REFUSES(NULL, joint_angles(BUT(0, t), BUT(1, u), NULL, missing == 2, NULL, missing == 3, BUT(4, angles)));
        if (missing >= 4) continue;
        REFUSES(NULL, evaluate(BUT(0, t), BUT(1, u), 1, BUT(2, angles), BUT(3, &response)));
        REFUSES(NULL, force_jacobian(BUT(0, t), BUT(1, u), 1, BUT(2, angles), BUT(3, jacobian)));
        REFUSES(NULL, absorbing_areas(BUT(0, t), BUT(1, u), 1, BUT(2, angles), BUT(3, areas)));
        if (missing >= 3) continue;
        REFUSES(NULL, find_joint(BUT(0, t), BUT(1, "a"), BUT(2, &index)));
        REFUSES(NULL, find_node(BUT(0, t), BUT(1, "a"), BUT(2, &index)));
        if (missing >= 2) continue;
        REFUSES(NULL, load(BUT(0, "a"), BUT(1, &other)));
        REFUSES(NULL, load_memory(BUT(0, "a"), 1, BUT(1, &other)));
        REFUSES(NULL, describe(BUT(0, t), BUT(1, &info)));
        REFUSES(NULL, describe_joint(BUT(0, t), 0, BUT(1, &joint)));
        REFUSES(NULL, node_name(BUT(0, t), 0, BUT(1, &name)));
    }
    REFUSES(NULL, joint_angles(t, u, &given, 1, NULL, 0, angles));
    REFUSES(NULL, joint_angles(t, u, NULL, 0, &body, 1, angles));
    raypress_free(NULL);
}

/* The table has joints and radiators, or else neither. */
static void arguments(const raypress_table *t) {
    raypress_info info;
    raypress_joint joint;
    raypress_response response = {{7, 7, 7}, {7, 7, 7}, 7};
    raypress_recoil recoil;
    raypress_body earth = {"earth", {1, 0, 0}};
    const char *name;
    int index;
    CHECK(!raypress_describe(t, &info));
    double u[3] = {1, 2, 3};
    double *angles = reals(info.joints), *areas = reals(2 * info.radiators), *kelvin = reals(info.nodes);
    double directions[][3] = {{0, 0, 0}, {NAN, 1, 1}, {1, INFINITY, 1}, {1, 1, NAN}}, jacobian[3][3];
    double fractions[] = {NAN, -0.1, 1.1, INFINITY}, distances[] = {NAN, 0, -1, 1.5e11};
    CHECK(!raypress_joint_angles(t, u, NULL, 0, &earth, 1, angles));
    for (int i = 0; i < 4; i++) {
        REFUSES(DIRECTION, joint_angles(t, directions[i], NULL, 0, &earth, 1, angles));
        REFUSES(DIRECTION, evaluate(t, directions[i], 1, angles, &response));
        REFUSES(DIRECTION, force_jacobian(t, directions[i], 1, angles, jacobian));
        REFUSES(DIRECTION, absorbing_areas(t, directions[i], 1, angles, areas));
        REFUSES(DIRECTION, sunlit_heat(t, directions[i], 1, 1, angles, kelvin, &recoil));
        REFUSES(VISIBLE_FRACTION, evaluate(t, u, fractions[i], angles, &response));
        REFUSES(VISIBLE_FRACTION, sunlit_heat(t, u, 1, fractions[i], angles, kelvin, &recoil));
        REFUSES(DISTANCE, sunlit_heat(t, u, distances[i], 1, angles, kelvin, &recoil));
    }
    CHECK(response.force_m2[0] == 7 && response.cross_section_m2 == 7);
    REFUSES(ARRAY_SIZE, joint_angles(t, u, NULL, -1, NULL, 0, angles));
    REFUSES(NO_SUCH_JOINT, describe_joint(t, -1, &joint));
    REFUSES(NO_SUCH_JOINT, describe_joint(t, info.joints, &joint));
    REFUSES(NO_SUCH_JOINT, find_joint(t, "", &index));
    REFUSES(NO_SUCH_NODE, node_name(t, -1, &name));
    REFUSES(NO_SUCH_NODE, node_name(t, info.nodes, &name));
    REFUSES(NO_SUCH_NODE, find_node(t, "", &index));
    if (info.radiators) {
        null_arguments(t, u, angles, areas, kelvin);
        areas[1] = NAN;
        REFUSES(POWER, steady_heat(t, areas, angles, kelvin, &recoil));
        areas[1] = DBL_MAX;
        CHECK(raypress_steady_heat(t, areas, angles, kelvin, &recoil));
    }
    free(angles);
    free(areas);
    free(kelvin);
}

typedef struct {
    const char *path;
    const raypress_table *shared;
    uint64_t sum;
    long answered;
} Job;

static void *work(void *argument) {
    Job *job = argument;
    raypress_table *own;
    uint64_t random = 1;
    CHECK(!raypress_load(job->path, &own));
    for (int i = 0; i < 200; i++) job->sum += exercise(i % 10 ? job->shared : own, &random, &job->answered);
    raypress_free(own);
    return NULL;
}

/* Every thread must get the bits that one gets alone. */
static void threads(const char *path, const raypress_table *table, Tally *tally) {
    Job alone = {path, table, 0, 0}, jobs[4] = {alone, alone, alone, alone};
    pthread_t handles[COUNT(jobs)];
    for (size_t i = 0; i < COUNT(jobs); i++) CHECK(!pthread_create(&handles[i], NULL, work, &jobs[i]));
    work(&alone);
    for (size_t i = 0; i < COUNT(jobs); i++) {
        CHECK(!pthread_join(handles[i], NULL) && jobs[i].sum == alone.sum);
        tally->answered += jobs[i].answered;
    }
}

int main(int argc, char **argv) {
    raypress_table *table;
    CHECK(argc >= 3 && !raypress_load(argv[2], &table));
    File file = read_whole(argv[2]);
    Tally tally = {0, 0, 0};
    if (!strcmp(argv[1], "fuzz") && argc == 5) fuzz(file, atol(argv[3]), strtoull(argv[4], NULL, 10), &tally);
    else if (!strcmp(argv[1], "sweep")) sweep(file, &tally);
    else if (!strcmp(argv[1], "cut")) cut(file, &tally);
    else if (!strcmp(argv[1], "arguments")) arguments(table);
    else if (!strcmp(argv[1], "threads")) threads(argv[2], table, &tally);
    else CHECK(!"a known command");
    printf("%ld tried, %ld loaded, %ld answered\n", tally.tried, tally.loaded, tally.answered);
    free(file.bytes);
    raypress_free(table);
    return 0;
}
