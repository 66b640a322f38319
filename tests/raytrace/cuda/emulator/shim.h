// Just enough of CUDA to run kernels on the host. The lanes of a block are fibers that take turns between barriers.
#include <ucontext.h>

#include <cmath>
#include <cstring>
#include <type_traits>
#include <utility>

#ifdef __x86_64__
#include <xmmintrin.h>
#endif

struct Dimensions {
    unsigned int x, y;
};
static Dimensions threadIdx, blockIdx, gridDim;

namespace shim {

constexpr int MAX_LANES = 256;
// Not a whole number of pages, or the tops of all stacks would compete for the same cache lines.
constexpr int STACK_BYTES = 65536 + 832;
alignas(64) static char stacks[MAX_LANES][STACK_BYTES];

#if defined(__x86_64__) && !defined(__SANITIZE_ADDRESS__)
// swapcontext makes a system call, which would cost more than a ray.
using Context = void*;
extern "C" __attribute__((visibility("hidden"))) void swap_stacks(Context* from, Context* to);
asm(".pushsection .text\nswap_stacks:\n"
    "push %rbp; push %rbx; push %r12; push %r13; push %r14; push %r15\n"
    "mov %rsp, (%rdi); mov (%rsi), %rsp\n"
    "pop %r15; pop %r14; pop %r13; pop %r12; pop %rbx; pop %rbp\n"
    "ret\n.popsection");

static void prepare(Context& context, char* stack, void (*entry)()) {
    void** frame = reinterpret_cast<void**>(stack + STACK_BYTES) - 8;
    frame[6] = reinterpret_cast<void*>(entry);
    context = frame;
}
#else
using Context = ucontext_t;
static void swap_stacks(Context* from, Context* to) { swapcontext(from, to); }

static void prepare(Context& context, char* stack, void (*entry)()) {
    getcontext(&context);
    context.uc_stack = {stack, 0, STACK_BYTES};
    makecontext(&context, entry, 0);
}
#endif

constexpr int RETURNED = -1;
static Context host, fibers[MAX_LANES];
static int lanes, turn, meeting_place;
static bool backwards, diverged, votes, verdict;
static void (*body)(void**);
static void** arguments;

static void begin_turn(int next) {
    turn = next;
    threadIdx.x = backwards ? lanes - 1 - turn : turn;
}

// Let the other lanes catch up. All must come to the same barrier, or all return.
__attribute__((noinline)) static bool meet(int place, bool vote) {
    Context* const own = fibers + turn;
    diverged |= turn > 0 && place != meeting_place;
    meeting_place = place;
    votes |= vote;
    begin_turn(turn + 1 < lanes ? turn + 1 : 0);
    if (turn == 0) verdict = std::exchange(votes, false);
    swap_stacks(own, turn == 0 && (diverged || place == RETURNED) ? &host : fibers + turn);
    return verdict;
}

static void run_lane() {
    while (true) {
        body(arguments);
        meet(RETURNED, false);
    }
}

template <class Value>
static Value read(void* address) {
    Value value;
    std::memcpy(&value, address, sizeof value);
    return value;
}

struct Parameter {
    int is_pointer, kind, size, alignment;  // the kind is NumPy's, or 'V' for a struct
};

template <class Declared>
constexpr Parameter describe() {
    using Type = std::remove_cv_t<std::remove_pointer_t<Declared>>;
    const char kind = std::is_same_v<Type, bool>       ? 'b'
                      : std::is_floating_point_v<Type> ? 'f'
                      : std::is_signed_v<Type>         ? 'i'
                      : std::is_unsigned_v<Type>       ? 'u'
                                                       : 'V';
    return {std::is_pointer_v<Declared>, kind, sizeof(Type), alignof(Type)};
}

// What the compiler knows of a kernel's signature, and a call that takes its arguments as cuLaunchKernel does.
template <auto kernel>
struct Kernel;

template <class... Types, void (*kernel)(Types...)>
struct Kernel<kernel> {
    static constexpr Parameter parameters[] = {describe<Types>()..., {}};

    template <std::size_t... index>
    static void call_with(void** values, std::index_sequence<index...>) {
        kernel(read<Types>(values[index])...);
    }

    static void call(void** values) { call_with(values, std::index_sequence_for<Types...>{}); }
};

}  // namespace shim

#define EXPORT_KERNEL(name)                                                      \
    extern "C" const void* name##_parameters() { return shim::Kernel<name>::parameters; } \
    extern "C" void name##_call(void** values) { shim::Kernel<name>::call(values); }

#ifdef __SANITIZE_ADDRESS__
// The sanitizer guards only ordinary variables.
#define __shared__ static
static void spoil_shared_memory() {}
#else
#define __shared__ __attribute__((section("shared_memory"))) static
extern "C" __attribute__((weak, visibility("hidden"))) char __start_shared_memory[], __stop_shared_memory[];
// A block finds NaNs in shared memory, not zeros or what the last block left.
static void spoil_shared_memory() {
    for (char* byte = __start_shared_memory; byte != __stop_shared_memory; ++byte) *byte = char(0xFF);
}
#endif

// Returns whether the lanes of every block kept together.
extern "C" bool launch(void (*call)(void**), void** values, unsigned int width, unsigned int height, int lanes,
                       bool backwards) {
#ifdef __x86_64__
    // CuPy compiles with -ftz=true.
    const unsigned int modes = _mm_getcsr();
    _mm_setcsr(modes | 0x8040);
#endif
    shim::body = call, shim::arguments = values, shim::lanes = lanes, shim::backwards = backwards;
    shim::diverged = false;
    for (int lane = 0; lane < lanes; ++lane) shim::prepare(shim::fibers[lane], shim::stacks[lane], shim::run_lane);
    gridDim = {width, height};
    for (unsigned int done = 0; done < width * height && !shim::diverged; ++done) {
        const unsigned int block = backwards ? width * height - 1 - done : done;
        blockIdx = {block % width, block / width};
        spoil_shared_memory();
        shim::begin_turn(0);
        shim::swap_stacks(&shim::host, shim::fibers);
    }
#ifdef __x86_64__
    _mm_setcsr(modes);
#endif
    return !shim::diverged;
}

#define __global__
#define __device__
#define __forceinline__ inline __attribute__((always_inline))
#define __launch_bounds__(...)
#define __syncthreads() shim::meet(__COUNTER__, false)
#define __syncthreads_or(vote) shim::meet(__COUNTER__, vote)

// The C library's are calls. These differ from them only for NaN, which no ray holds.
#define fminf quick_fminf
#define fmaxf quick_fmaxf
#define sincospif host_sincospif
static inline float fminf(float a, float b) { return a < b ? a : b; }
static inline float fmaxf(float a, float b) { return a > b ? a : b; }
static inline int min(int a, int b) { return a < b ? a : b; }
static inline void sincospif(float x, float* sine, float* cosine) { sincosf(float(M_PI) * x, sine, cosine); }
static inline int atomicAdd(int* address, int value) { return std::exchange(*address, *address + value); }
