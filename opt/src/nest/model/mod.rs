//! Builds a [`Nest`](super::Nest), and finds what must hold for its iterations to be reordered.

pub mod affine;
pub mod dependence;
pub mod extract;
pub mod perfect;
pub mod runtime_checks;
pub mod trip_count;
