//! Scalar evolution (SCEV): how integers and pointers change from one iteration of a loop to the
//! next, and how often the loop runs.
//!
//! | File         | Answers                                                              |
//! |--------------|----------------------------------------------------------------------|
//! | `recurrence` | Is this phi advanced by additions?                                   |
//! | `evolution`  | What is this value, as `{start,+,step}<loop>`?                       |
//! | `degree`     | Failing that, is it a polynomial in the iteration number?            |
//! | `exit_test`  | How often is the back edge taken, and is the loop sure to terminate? |

pub mod comparison;
pub mod degree;
pub mod evolution;
pub mod exit_test;
pub mod polynomial;
pub mod print;
pub mod recurrence;
