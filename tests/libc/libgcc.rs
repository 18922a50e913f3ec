//! Calls of what C compilers leave to their own library.

use fastrand::Rng;

use crate::arguments;
use crate::program::{Program, double, float, int, long};

fn wide_integer(rng: &mut Rng) -> i128 {
    match rng.bool() {
        true => i128::from(arguments::integer(rng)) << arguments::pick(rng, &[0, 1, 64]),
        false => rng.i128(..) >> rng.u32(..128),
    }
}

fn halves(integer: i128) -> [String; 2] {
    [long(integer as i64), long(integer >> 64)]
}

pub fn wide_division(program: &mut Program, rng: &mut Rng) {
    let random: Vec<_> = (0..150).map(|_| [wide_integer(rng), wide_integer(rng)]).collect();
    for operands in random.into_iter().chain([[i128::MIN, -1]]).filter(|&[_, by]| by != 0) {
        let [[a, b], [c, d]] = operands.map(halves);
        for name in ["__divti3", "__modti3", "__udivti3", "__umodti3"] {
            program.check_pair("(i64, i64)", name, &[&a, &b, &c, &d]);
        }
    }
}

pub fn wide_conversions(program: &mut Program, rng: &mut Rng) {
    for _ in 0..100 {
        let integer = wide_integer(rng);
        for (ty, mode) in [("f32", "sf"), ("f64", "df"), ("f80", "xf")] {
            // C does not say what a conversion out of range gives, so those back stay within it.
            for (from, to, fitting) in [("", "", integer / 2), ("un", "uns", integer & i128::MAX)] {
                let name = format!("__float{from}ti{mode}");
                let [real, fitting] = [integer, fitting]
                    .map(halves)
                    .map(|[low, high]| program.call(ty, &name, &[&low, &high]));
                program.show(&real);
                program.check_pair("(i64, i64)", &format!("__fix{to}{mode}ti"), &[&fitting]);
            }
        }
    }
    program.check_pair("(i64, i64)", "__fixdfti", &[&double(-2.75)]);
    program.check_pair("(i64, i64)", "__fixunssfti", &[&float(3e38)]);
}

pub fn powers_and_complex_numbers(program: &mut Program, rng: &mut Rng) {
    for _ in 0..100 {
        let (reals, power) = ([(); 4].map(|()| arguments::real(rng)), int(rng.i32(-40..40)));
        let [a, b, c, d] = reals.map(double);
        program.check("f64", "__powidf2", &[&a, &power]);
        for name in ["__muldc3", "__divdc3"] {
            program.check_pair("(f64, f64)", name, &[&a, &b, &c, &d]);
        }
        let [a, b, c, d] = reals.map(|real| float(real as f32));
        program.check("f32", "__powisf2", &[&a, &power]);
        for name in ["__mulsc3", "__divsc3"] {
            program.check("f64", name, &[&a, &b, &c, &d]);
        }
    }
}
