//! Passes that recognize what a loop computes, and do it in a way that suits the machine.

pub mod convert_filters;
pub mod count_bits;
pub mod divide_by_floats;
pub mod invariant_divisors;
pub mod memset_memcpy;
