//! Each limit refuses with the name of its flag, and the flag lifts it.

use std::fs;

use mplc_test_support::Scratch;

use crate::{assert_fails, mplc};

/// It needs more than ten of everything.
const PROGRAM: &str = r#"
down: [n:; n 0 > [n 1 - down] [] if];
20 down
"abcdefgh" "abcdefgh" & _:;
{x: 0;} 0 {} [
  x:;
  items: 0 20 array;
  i: 0;
  [x x * i + i @items @ set i 1 + !i i 20 <] loop
  x items @ new
] "f" exportFunction
"#;

const CEILINGS: [(&str, u64); 7] = [
    ("--static-loop-limit", u32::MAX as u64),
    ("--depth-limit", 100_000),
    ("--step-limit", u64::MAX),
    ("--object-limit", 1_000_000_000),
    ("--instruction-limit", 1_000_000_000),
    ("--text-limit", 1 << 30),
    ("--frame-limit", 1 << 30),
];

#[test]
fn a_refusal_names_the_limit_and_its_flag_and_a_huge_value_is_safe() {
    let scratch = Scratch::new();
    fs::write(scratch.path("a.mpl"), PROGRAM).unwrap();
    for (flag, ceiling) in CEILINGS {
        let with = |value: u128| mplc(&scratch, &format!("-O0 --emit=obj a.mpl {flag} {value}"));
        let refusal = with(10);
        assert_fails(&refusal, 1, flag);
        assert!(refusal.stderr.lines().next().unwrap().contains(" 10 "), "{refusal:?}");
        assert_eq!(with(ceiling.into()).status, 0, "{flag}");
        assert_fails(&with(u128::from(ceiling) + 1), 2, flag);
    }
}

#[test]
fn endless_programs_meet_the_default_limits() {
    let scratch = Scratch::new();
    for (program, flag) in [
        ("(".repeat(30_000) + &")".repeat(30_000), "--depth-limit"),
        ("f: [n:; n 1 + f]; 0 f".into(), "--depth-limit"),
        ("f: [t:; t t & f]; \"a\" f".into(), "--text-limit"),
    ] {
        fs::write(scratch.path("a.mpl"), program).unwrap();
        assert_fails(&mplc(&scratch, "--emit=ir a.mpl"), 1, flag);
    }
}
