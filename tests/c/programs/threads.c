// Atomic operations and thread-local variables, under contention.
#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>

enum { THREADS = 4, ROUNDS = 20000 };
static atomic_long counter;
static atomic_uchar small;
static atomic_uint bits;
static _Atomic double real;
static atomic_flag lock = ATOMIC_FLAG_INIT;
static atomic_int started;
static long guarded, by_exchange;
static int largest;
_Thread_local int own = 5;
static _Thread_local long zeros[9];

static void *work(void *argument) {
  int index = (int)(long)argument;
  while (!atomic_load_explicit(&started, memory_order_acquire)) {}
  for (int i = 0; i < ROUNDS; i++) {
    counter += 3, small--, real += 0.5, own += index, zeros[i % 9]++;
    atomic_fetch_xor(&bits, i * 2654435761u >> index);
    __atomic_fetch_max(&largest, i * index, __ATOMIC_RELAXED);
    long seen = __atomic_load_n(&by_exchange, __ATOMIC_RELAXED);
    while (!__atomic_compare_exchange_n(&by_exchange, &seen, seen + 2, 1, __ATOMIC_SEQ_CST,
                                        __ATOMIC_RELAXED)) {}
    while (atomic_flag_test_and_set(&lock)) sched_yield();
    guarded += index;
    atomic_flag_clear_explicit(&lock, memory_order_release);
  }
  return (void *)(own + zeros[8]);
}

int main(void) {
  pthread_t threads[THREADS];
  for (long i = 0; i < THREADS; i++) pthread_create(&threads[i], 0, work, (void *)i);
  atomic_thread_fence(memory_order_seq_cst);
  started = 1;
  for (int i = 0; i < THREADS; i++) {
    void *result;
    pthread_join(threads[i], &result);
    printf("%ld\n", (long)result);
  }
  printf("%ld %d %x %g %ld %ld %d %d\n", counter, small, bits, real, guarded, by_exchange, largest, own);
  printf("%d\n", __atomic_nand_fetch(&largest, 0xff, __ATOMIC_SEQ_CST));
}
