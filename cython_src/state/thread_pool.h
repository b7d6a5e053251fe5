/* Helper threads that share out the chunks of one task at a time. Unlike OpenMP's, they end with
 * their owner, so a forked child inherits none, and every C compiler has them. */
#include <pthread.h>
#include <sched.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdint.h>

enum { MAX_THREADS = 256 };
/* On a busy machine a yield costs milliseconds, so short waits spin. */
enum { SPINS_BEFORE_YIELD = 100000, SPINS_BEFORE_SLEEP = 102000 };

typedef void (*Task)(void *context, int32_t thread, int32_t chunk);

/* A thread's chunks, as first + (end << 16). It works from the front, on data that its cache may
 * still hold, and idle threads take from the back. */
typedef struct {
    char padding[124]; /* a cache line that two threads write to is slow */
    _Atomic uint32_t chunks;
} Share;

typedef struct {
    Task task;
    void *context;
    atomic_int n_asleep, n_named, closing;
    int32_t n_helpers;
    pthread_t helpers[MAX_THREADS];
    pthread_mutex_t lock;
    pthread_cond_t wake;
    atomic_int unfinished;
    Share shares[MAX_THREADS];
} ThreadPool;

static inline int has_chunks(uint32_t chunks) { return (chunks & 0xffff) < chunks >> 16; }

static inline void work(ThreadPool *t, int32_t thread) {
    int done = 0;
    for (int32_t i = 0; i <= t->n_helpers; i++) {
        _Atomic uint32_t *share = &t->shares[(thread + i) % (t->n_helpers + 1)].chunks;
        for (uint32_t left; has_chunks(left = *share);) {
            if (!atomic_compare_exchange_weak(share, &left, i ? left - 0x10000 : left + 1)) continue;
            t->task(t->context, thread, i ? (left >> 16) - 1 : left & 0xffff);
            done++;
        }
    }
    t->unfinished -= done;
}

static inline void *help(void *threads) {
    ThreadPool *t = threads;
    const int32_t thread = ++t->n_named;
    for (int32_t idle = 0; !t->closing; idle++) {
        if (has_chunks(t->shares[thread].chunks)) {
            work(t, thread);
            idle = 0;
        }
        if (idle > SPINS_BEFORE_YIELD) sched_yield();
        if (idle < SPINS_BEFORE_SLEEP) continue;
        pthread_mutex_lock(&t->lock);
        t->n_asleep++;
        if (!has_chunks(t->shares[thread].chunks) && !t->closing)
            pthread_cond_wait(&t->wake, &t->lock);
        t->n_asleep--;
        pthread_mutex_unlock(&t->lock);
        idle = 0;
    }
    return NULL;
}

static inline void wake_helpers(ThreadPool *t) {
    pthread_mutex_lock(&t->lock);
    pthread_cond_broadcast(&t->wake);
    pthread_mutex_unlock(&t->lock);
}

/* `t` must be all zeros. Where the system grants fewer threads, those do the work. */
static inline void start_threads(ThreadPool *t, int32_t n_helpers) {
    sigset_t all, before; /* signals are left to Python's threads */
    pthread_mutex_init(&t->lock, NULL);
    pthread_cond_init(&t->wake, NULL);
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    while (t->n_helpers < n_helpers && !pthread_create(&t->helpers[t->n_helpers], NULL, help, t))
        t->n_helpers++;
    pthread_sigmask(SIG_SETMASK, &before, NULL);
}

/* Fewer than 2^16 chunks. The caller works too, as thread 0, and never waits for a helper that has
 * taken none. */
static inline void share_out(ThreadPool *t, Task task, void *context, int32_t n_chunks) {
    const uint32_t n = t->n_helpers + 1;
    t->task = task;
    t->context = context;
    t->unfinished = n_chunks;
    for (uint32_t i = 0; i < n; i++)
        t->shares[i].chunks = (i * n_chunks + n - 1) / n + (((i + 1) * n_chunks + n - 1) / n << 16);
    if (t->n_asleep && n_chunks > 1) wake_helpers(t);
    work(t, 0);
    for (int64_t idle = 0; t->unfinished; idle++)
        if (idle > SPINS_BEFORE_YIELD) sched_yield();
}

static inline void stop_threads(ThreadPool *t) {
    t->closing = 1;
    if (t->n_helpers) wake_helpers(t);
    while (t->n_helpers) pthread_join(t->helpers[--t->n_helpers], NULL);
}
