//! Random programs print the same after the pipelines, and after passes in a random order.

use super::{Random, after, generator, interpret, read};
use crate::passes::{PASSES, Pass};
use crate::{Level, pipeline};

fn check(seed: u64) {
    let text = generator::program(seed);
    let module = read(&text);
    let (expected, outcome) = interpret(&module);
    assert_eq!(outcome.error, None, "seed {seed}");
    let mut random = Random::new(seed);
    let mut shuffled: Vec<&Pass> =
        (0..40).map(|_| &PASSES[random.below(PASSES.len() as u64) as usize]).collect();
    shuffled.splice(3..3, ["split-copies", "promote-slots"].map(|name| Pass::named(name).unwrap()));
    for passes in [pipeline::for_level(Level::O2), shuffled] {
        let is_right = |count: usize| {
            let optimized = after(&module, &passes[..count])
                .unwrap_or_else(|fault| panic!("seed {seed}: {fault}"));
            let (output, outcome) = interpret(&optimized);
            output == expected && outcome.error.is_none()
        };
        if !is_right(passes.len()) {
            let culprit = (0..passes.len()).find(|&index| !is_right(index + 1)).unwrap();
            let input = mplc_ir::print(&after(&module, &passes[..culprit]).unwrap());
            panic!("seed {seed}: `{}` changed the meaning of\n{input}", passes[culprit].name);
        }
    }
}

#[test]
fn random_programs_keep_their_meaning() {
    (0..200).for_each(check);
}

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
        let module = after(&read(text), &pipeline::for_level(Level::O2)).unwrap();
        let print = |function| mplc_ir::print_function(&module, function);
        module.functions.iter().map(print).collect::<Vec<String>>()
    };
    let texts: Vec<String> = (0..80).map(function).collect();
    let alone: Vec<String> = texts.iter().flat_map(|text| optimized(text)).collect();
    assert_eq!(optimized(&texts.concat()), alone);
}

#[test]
#[ignore = "takes a minute or two"]
fn many_more_random_programs_keep_their_meaning() {
    (200..5000).for_each(check);
}
