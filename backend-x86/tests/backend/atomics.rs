//! The atomic intrinsics, alone and against threads of C.

use crate::support::{intrinsics, run};

const WIDTHS: [u32; 4] = [8, 16, 32, 64];

fn wrappers(bits: u32) -> String {
    let wrapper = |name: &str, operands: &str| {
        format!(
            "export function @{name}{bits}(ptr p, {operands}) -> i{bits} {{
b0:
  old = call i{bits} @mplc.atomic.{name}.i{bits}(ptr p, {operands})
  call @mplc.fence()
  return old
}}\n"
        )
    };
    let (one, two) = (format!("i{bits} x"), format!("i{bits} x, i{bits} y"));
    wrapper("add", &one) + &wrapper("exchange", &one) + &wrapper("compare_exchange", &two)
}

const C: &str = r#"#include <pthread.h>
#define CHECK(N) \
  typedef uint##N##_t T##N; \
  T##N add##N(T##N *, T##N), exchange##N(T##N *, T##N), compare_exchange##N(T##N *, T##N, T##N); \
  T##N counter##N; \
  void alone##N(void) { \
    T##N cells[2] = {-1, 9}; \
    int wrapped = add##N(cells, 3) == (T##N)-1, swapped = exchange##N(cells, 5); \
    int missed = compare_exchange##N(cells, 4, 6), hit = compare_exchange##N(cells, 5, 7); \
    printf("%d %d %d %d %d %d %d\n", wrapped, swapped, missed, hit, (int)cells[0], (int)cells[1], \
           counter##N == (T##N)(4 * 3 * ROUNDS)); \
  } \
  void race##N(void) { \
    add##N(&counter##N, 1); \
    __atomic_fetch_add(&counter##N, 1, __ATOMIC_SEQ_CST); \
    for (T##N seen = 0, old; (old = compare_exchange##N(&counter##N, seen, seen + 1)) != seen;) seen = old; \
  }
enum { ROUNDS = 50001 };
CHECK(8) CHECK(16) CHECK(32) CHECK(64)
void *race(void *unused) {
  for (int i = 0; i < ROUNDS; i++) race8(), race16(), race32(), race64();
  return 0;
}
int main() {
  pthread_t threads[4];
  for (int i = 0; i < 4; i++) pthread_create(&threads[i], 0, race, 0);
  for (int i = 0; i < 4; i++) pthread_join(threads[i], 0);
  alone8(), alone16(), alone32(), alone64();
}"#;

#[test]
fn each_gives_the_old_value_and_loses_no_update() {
    let ir = intrinsics() + &WIDTHS.map(wrappers).concat();
    assert_eq!(run(&ir, C), "1 2 5 5 7 9 1\n".repeat(WIDTHS.len()));
}
