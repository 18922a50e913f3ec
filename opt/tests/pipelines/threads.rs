//! Threads change nothing in the result.

use mplc_opt::Level;
use mplc_test_support::read;

use crate::after;

/// The module is large enough for threads, which must not let functions affect each other.
#[test]
fn functions_optimized_together_come_out_as_they_do_alone() {
    let function = |index: usize| {
        let steps: String = (1..300)
            .map(|step| format!("v{step} = mul i64 v{}, {}\n", step - 1, 2 * (step + index) + 1))
            .collect();
        format!("export function @f{index}(i64 v0) -> i64 {{\nb:\n{steps}return v299\n}}\n")
    };
    let optimized = |text: &str| {
        let module = after(&read(text), &Level::O2.passes()).unwrap();
        let print = |function| mplc_ir::print_function(&module, function);
        module.functions.iter().map(print).collect::<Vec<String>>()
    };
    let texts: Vec<String> = (0..80).map(function).collect();
    let alone: Vec<String> = texts.iter().flat_map(|text| optimized(text)).collect();
    assert_eq!(optimized(&texts.concat()), alone);
}

#[test]
fn options_may_be_shared_with_code_that_panics() {
    let options = mplc_opt::Options::default();
    let caught = std::panic::catch_unwind(|| options.rules.clone());
    assert!(caught.is_ok());
}
